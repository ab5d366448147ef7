-- Record what readers need to know of the partition's release. Returns 1 if its catalog is a new one.
local before = redis.call('HGET', head, 'catalog')
redis.call('HSET', head, 'catalog', ARGV[4], 'differences', ARGV[5])
if not before or before == ARGV[4] then
  return 0
end
redis.call('HSET', head, 'previous', before)
return 1
