-- PostgreSQL has these values now, so put pointers in their place, unless a batch has changed them meanwhile.
-- Each pointer is set before its values go. If the script breaks off between, rows are there twice, which is harmless.
for at = 4, #ARGV, 2 do
  local move = cut(ARGV[at], ARGV[at + 1])
  local index = 1
  while index < #move do
    local name, pointers, count, digest, before, pairs = unpack(move, index, index + 5)
    local key, first, is_journal = base .. name, index + 6, string.sub(name, 1, 1) == 'j'
    count, index = tonumber(count), first + 2 * pairs
    local values = {}
    if count > 0 then
      values = is_journal and redis.call('LRANGE', key, 0, count - 1) or {redis.call('GET', key) or nil}
    end
    local continues = not is_journal or index == first or (redis.call('HGET', pointers, move[first]) or '-') == before
    if continues and redis.sha1hex(table.concat(values)) == digest then
      if index > first then
        redis.call('HSET', pointers, unpack(move, first, index - 1))
      end
      if count > 0 and is_journal then
        redis.call('LTRIM', key, count, -1)
      elseif count > 0 then
        redis.call('DEL', key)
      end
      if key == pointers or redis.call('EXISTS', key) == 0 then
        redis.call('SREM', base .. 'unmoved', name)
      end
    end
  end
end
return 1
