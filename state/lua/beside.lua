-- Comes next in the scripts that run beside the owner's batches. Redis may have gone on since, but not back.
local found = redis.call('HMGET', head, 'owner', 'offset')
if found[1] ~= ARGV[2] or tonumber(found[2]) < tonumber(ARGV[3]) then
  return redis.error_reply('DISPLACED')
end
