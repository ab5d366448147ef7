-- With a fourth argument, note that all which was stored before --history has been found. Returns how that stands.
if ARGV[4] then
  redis.call('HSET', head, 'history', 'moved')
end
return redis.call('HGET', head, 'history')
