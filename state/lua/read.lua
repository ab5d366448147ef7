-- One account as of one moment, for a reader that owns nothing: the partition's catalog and state, the account's
-- profile and current value, and then the pointer and the list of each journal named.
local number = ARGV[2]
local found = {redis.call('HGET', head, 'catalog')}
for index, name in ipairs({'state', 'p:' .. number, 'c:' .. number}) do
  found[index + 1] = redis.call('GET', base .. name)
end
for at = 3, #ARGV, 2 do
  local pointer = redis.call('HGET', base .. 'h:' .. number, ARGV[at + 1])
  found[#found + 1] = {pointer, redis.call('LRANGE', base .. ARGV[at], 0, -1)}
end
return found
