-- One account as of one moment, for a reader that owns nothing: profile, latest month's state, then the journals named.
local base, number = ARGV[1], ARGV[2]
local found = redis.call('MGET', base .. 'p:' .. number, base .. 'c:' .. number)
for index = 3, #ARGV do
  found[index] = redis.call('LRANGE', base .. ARGV[index], 0, -1)
end
return found
