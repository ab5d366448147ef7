-- For each journal, named by its list and by the hash and field of its pointer: that pointer, and the list.
local journals = {}
for at = 4, #ARGV, 2 do
  local names = cut(ARGV[at], ARGV[at + 1])
  for index = 1, #names, 3 do
    local pointer = redis.call('HGET', names[index + 1], names[index + 2])
    journals[#journals + 1] = {pointer, redis.call('LRANGE', names[index], 0, -1)}
  end
end
return journals
