-- For each invoice, the three places that it may be in: the account's archive, format 1's key, and behind a pointer.
local invoices = {}
for at = 4, #ARGV, 2 do
  local names = cut(ARGV[at], ARGV[at + 1])
  for index = 1, #names, 4 do
    local archive, single = redis.call('GET', names[index]), redis.call('GET', names[index + 1])
    invoices[#invoices + 1] = {archive, single, redis.call('HGET', names[index + 2], names[index + 3])}
  end
end
return invoices
