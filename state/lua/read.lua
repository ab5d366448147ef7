-- One account as of one moment, for a reader that owns nothing: the partition's catalog and state, the account's
-- profile and latest month, and then the journals named.
local base, number = ARGV[1], ARGV[2]
local account = redis.call('MGET', base .. 'state', base .. 'p:' .. number, base .. 'c:' .. number)
local found = {redis.call('HGET', KEYS[1], 'catalog'), account[1], account[2], account[3]}
for index = 3, #ARGV do
  found[index + 2] = redis.call('LRANGE', base .. ARGV[index], 0, -1)
end
return found
