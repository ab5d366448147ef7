-- How far a partition has got, as of one moment: the offset before which all is published, its state,
-- how many numbers it has, and the list named, if any.
local published = redis.call('EXISTS', base .. 'outbox') == 1 and 'outbox_from' or 'offset'
return {
  redis.call('HGET', head, published) or '0',
  redis.call('GET', base .. 'state'),
  redis.call('SCARD', base .. 'accounts'),
  ARGV[2] and redis.call('LRANGE', base .. ARGV[2], 0, -1) or {},
}
