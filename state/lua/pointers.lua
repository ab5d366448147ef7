-- For each number and month: the pointers to its journal and its invoice, and whether either is about to change.
local found = {}
for at = 4, #ARGV, 3 do
  local number, month, waits = ARGV[at], ARGV[at + 1], 0
  for _, name in ipairs({ARGV[at + 2], 'i:' .. number, 'h:' .. number}) do
    waits = waits + redis.call('SISMEMBER', base .. 'unmoved', name)
  end
  local pointers = redis.call('HMGET', base .. 'h:' .. number, month, '-' .. month)
  found[#found + 1] = {pointers[1], pointers[2], waits}
end
return found
