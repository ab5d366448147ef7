-- Begins every script, so that nothing is built on a torn commit.
-- KEYS[2] never exists. While a slot migrates, Redis refuses a script that names a missing key; without it,
-- the script would begin, and break off at the first key that has left.
local head, base = KEYS[1], ARGV[1]
local torn = redis.call('HGET', head, 'torn')
if torn then
  return redis.error_reply('TORN ' .. torn)
end

-- Many arguments come as one string and a format that cuts it up, since the client is slow at packing them.
local function cut(format, packed)
  local parts = {struct.unpack(format, packed)}
  parts[#parts] = nil -- where the reading stopped
  return parts
end
