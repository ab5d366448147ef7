-- Three values for each number: its profile, its latest month's state and its duplicate filter.
local values, count = {}, 0
for number in string.gmatch(ARGV[4], '[^\n]+') do
  local account = redis.call('MGET', base .. 'p:' .. number, base .. 'c:' .. number, base .. 'm:' .. number)
  values[count + 1], values[count + 2], values[count + 3] = account[1], account[2], account[3]
  count = count + 3
end
return values
