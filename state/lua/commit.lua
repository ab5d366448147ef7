-- Redis has no rollback. But when it is full it refuses only a script's first write, so this is all or nothing.
redis.call('HSET', head, 'offset', ARGV[4], 'edition', ARGV[5], 'outbox_from', offset)
if ARGV[6] == '' then
  redis.call('DEL', base .. 'outbox')
else
  redis.call('SET', base .. 'outbox', ARGV[6])
end

-- A command's calls come as one string and a string of lengths, since the client is slow at packing arguments.
local call, sub, read = redis.call, string.sub, struct.unpack
local GROUP = 240 -- parts that are cut out at a time: whole calls, whether each has one, two or three

local function cut(lengths, parts, length_at, part_at)
  local count = math.min(GROUP, (#lengths - length_at + 1) / 4)
  local group = {read('<' .. string.rep('I4', count), lengths, length_at)}
  group[count + 1] = nil -- where the reading stopped
  for index = 1, count do
    local next_at = part_at + group[index]
    group[index], part_at = sub(parts, part_at, next_at - 1), next_at
  end
  return group, part_at
end

for at = 7, #ARGV, 6 do
  local command, before, after, arguments = ARGV[at], base .. ARGV[at + 1], ARGV[at + 2], tonumber(ARGV[at + 3])
  local lengths, parts, part_at, group = ARGV[at + 4], ARGV[at + 5], 1
  for length_at = 1, #lengths, GROUP * 4 do
    group, part_at = cut(lengths, parts, length_at, part_at)
    for index = 1, #group, arguments + 1 do
      group[index] = before .. group[index] .. after
      if command ~= 'SET' then
        call(command, unpack(group, index, index + arguments))
      end
    end
    if command == 'SET' then
      call('MSET', unpack(group))
    end
  end
end
return 1
