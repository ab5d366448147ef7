-- Write what export_keys.lua has read. A key that an interrupted run left here is replaced, and not counted again.
local WRITE = {string = 'SET', list = 'RPUSH', hash = 'HSET', set = 'SADD'}
local AT_ONCE = 1000 -- even, so that a hash's fields stay with their values
local received = 0
redis.call('HINCRBY', head, 'received', 0) -- a full Redis refuses only a script's first write, and never a DEL
for _, exported in ipairs(cmsgpack.unpack(ARGV[3])) do
  local key, kind, expiry, parts = base .. exported[1], exported[2], exported[3], exported[4]
  received = received + 1 - redis.call('DEL', key)
  for first = 1, #parts, AT_ONCE do
    redis.call(WRITE[kind], key, unpack(parts, first, math.min(first + AT_ONCE - 1, #parts)))
  end
  if expiry ~= '-1' then
    redis.call('PEXPIREAT', key, expiry)
  end
end
return redis.call('HINCRBY', head, 'received', received)
