-- The value of each key named.
local values = {}
for index = 4, #ARGV do
  values[index - 3] = redis.call('GET', base .. ARGV[index])
end
return values
