-- The closed invoices of each number named.
local archives = {}
for index = 4, #ARGV do
  archives[index - 3] = redis.call('GET', base .. 'i:' .. ARGV[index])
end
return archives
