-- Take a partition for a repartition, if it stands where the command saw it. While its count is 0, no worker can
-- claim it. A partition that has no head of its own yet is given the fields that follow.
local owner, was, offset = ARGV[2], ARGV[3], ARGV[4]
local found = redis.call('HMGET', head, 'partitions', 'was', 'offset', 'edition')
if ARGV[5] and not found[4] and (found[3] or '0') == '0' then
  redis.call('HSET', head, unpack(ARGV, 5))
elseif (found[2] or found[1]) ~= was or found[3] ~= offset then
  return redis.error_reply('DISPLACED')
end
return redis.call('HSET', head, 'owner', owner, 'partitions', 0, 'was', was)
