-- Run one command. If a field of the head is named, add the command's result to it.
local result = redis.call(unpack(ARGV, 4))
if ARGV[3] ~= '' then
  redis.call('HINCRBY', head, ARGV[3], result)
end
return result
