-- Comes next in every other script of a repartition. It fails if a second command has taken over, or Redis was emptied.
if redis.call('HGET', head, 'owner') ~= ARGV[2] then
  return redis.error_reply('DISPLACED')
end
