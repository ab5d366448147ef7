-- Give the partition back to the workers, with the fields that follow.
redis.call('HSET', head, unpack(ARGV, 3))
return redis.call('HDEL', head, 'was', 'sent', 'received', 'complete')
