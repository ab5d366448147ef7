-- Take a partition, unless it belongs to another format, layout or log, or needs a history that this worker lacks.
-- Returns how it stands.
local owner, format, partitions, log, has_history = ARGV[2], ARGV[3], ARGV[4], ARGV[5], ARGV[6] == '1'
local found = redis.call('HMGET', head, 'format', 'partitions', 'log', 'history')
local claim = {'owner', owner, 'format', format}
if has_history and not found[4] then
  claim[5], claim[6] = 'history', 'moving'
end
if not found[1] then
  redis.call('HSET', head, 'partitions', partitions, 'log', log, 'offset', 0, unpack(claim))
elseif tonumber(found[1]) <= tonumber(format) and found[2] == partitions and found[3] == log then
  if has_history or not found[4] then
    redis.call('HSET', head, unpack(claim))
  end
end
return {redis.call('HGETALL', head), redis.call('GET', base .. 'outbox')}
