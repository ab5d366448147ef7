-- Some of the keys that wait to be moved to PostgreSQL, after adding those named, and how many wait in all.
-- For each: its name, whether its number exists, its pointer if it is a journal, and the first of its values.
local most_keys, most_values, bytes_left = ARGV[4], tonumber(ARGV[5]), tonumber(ARGV[6])
for at = 7, #ARGV, 2 do
  redis.call('SADD', base .. 'unmoved', unpack(cut(ARGV[at], ARGV[at + 1])))
end
local waiting = {}
for index, name in ipairs(redis.call('SRANDMEMBER', base .. 'unmoved', most_keys)) do
  local kind, number, values, pointer = string.sub(name, 1, 1), string.sub(name, 3), {}, false
  if kind == 'j' then
    local year, month
    number, year, month = string.match(number, '^(.*):(%d+)-(%d+)$')
    values = redis.call('LRANGE', base .. name, 0, most_values - 1)
    pointer = redis.call('HGET', base .. 'h:' .. number, year * 12 + month - 1)
  elseif kind == 'i' then
    values = {redis.call('GET', base .. name) or nil}
  end
  waiting[index] = {name, redis.call('EXISTS', base .. 'p:' .. number), pointer, values}
  for _, value in ipairs(values) do
    bytes_left = bytes_left - #value
  end
  if bytes_left < 0 then
    break
  end
end
return {redis.call('SCARD', base .. 'unmoved'), waiting}
