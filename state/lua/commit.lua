-- Redis has no rollback, so whatever could fail is tried before the first write. When Redis is full it refuses
-- only that one. Should a later write fail all the same, the head stays marked as torn.
local call = redis.call
local TYPES = {APPEND = 'string', RPUSH = 'list', SADD = 'set', SREM = 'set', ZADD = 'zset', ZREM = 'zset', HDEL = 'hash'}

-- 1. Cut out the commands. Each group is some calls of one command, end to end, with `width` arguments each.
local outbox = ARGV[6] == '' and {base .. 'outbox'} or {base .. 'outbox', ARGV[6]}
local groups = {{command = outbox[2] and 'SET' or 'DEL', width = #outbox, parts = outbox}}
for at = 7, #ARGV, 4 do
  groups[#groups + 1] = {command = ARGV[at], width = tonumber(ARGV[at + 1]), parts = cut(ARGV[at + 2], ARGV[at + 3])}
end
groups[#groups + 1] = {command = 'HDEL', width = 2, parts = {head, 'torn'}}

-- 2. Look for a missing right, which Redis can tell from version 7 on, a key of the wrong type, and one
--    that has come back since the batch found it absent.
for _, group in ipairs(groups) do
  local command, parts, wanted = group.command, group.parts, TYPES[group.command]
  local sample = command == 'MSET' and 2 or group.width
  if redis.acl_check_cmd and not redis.acl_check_cmd(command, unpack(parts, 1, sample)) then
    return redis.error_reply('REFUSED the user may not run ' .. command .. ' on ' .. parts[1])
  end
  if command == 'EXISTS' and call(command, unpack(parts)) > 0 then
    return redis.error_reply('DISPLACED')
  end
  for index = 1, wanted and #parts or 0, group.width do
    local held = call('TYPE', parts[index]).ok
    if held ~= wanted and held ~= 'none' then
      return redis.error_reply('REFUSED ' .. parts[index] .. ' is a ' .. held .. ', and should be a ' .. wanted)
    end
  end
end

-- 3. Write. The last group takes the mark away again.
call('HSET', head, 'torn', 'the script was cut short', 'offset', ARGV[4], 'edition', ARGV[5], 'outbox_from', offset)
for _, group in ipairs(groups) do
  for index = 1, #group.parts, group.width do
    local reply = redis.pcall(group.command, unpack(group.parts, index, index + group.width - 1))
    if type(reply) == 'table' and reply.err then
      local cause = group.command .. ' failed: ' .. reply.err
      call('HSET', head, 'torn', cause)
      return redis.error_reply('TORN ' .. cause)
    end
  end
end
return 1
