-- Comes next in every script of a partition's owner. It fails if another worker has claimed the partition,
-- or if Redis is not where this worker left it: restored, failed over or emptied.
local owner, offset = ARGV[2], ARGV[3]
local found = redis.call('HMGET', head, 'owner', 'offset')
if found[1] ~= owner or found[2] ~= offset then
  return redis.error_reply('DISPLACED')
end
