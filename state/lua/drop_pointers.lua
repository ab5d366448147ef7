-- Remove each pointer named, if it is still the one that has expired.
for at = 4, #ARGV, 3 do
  if redis.call('HGET', ARGV[at], ARGV[at + 1]) == ARGV[at + 2] then
    redis.call('HDEL', ARGV[at], ARGV[at + 1])
  end
end
return 1
