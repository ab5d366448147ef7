-- The value of each key named, in the groups that they came in.
local groups = {}
for at = 4, #ARGV, 2 do
  groups[#groups + 1] = redis.call('MGET', unpack(cut(ARGV[at], ARGV[at + 1])))
end
return groups
