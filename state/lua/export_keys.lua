-- The keys named, each with its type, expiry and value, as one string for import_keys.lua.
-- DUMP would be simpler, but RESTORE is among the commands that a user is often denied.
local READ = {
  string = function(key) return {redis.call('GET', key)} end,
  list = function(key) return redis.call('LRANGE', key, 0, -1) end,
  hash = function(key) return redis.call('HGETALL', key) end,
  set = function(key) return redis.call('SMEMBERS', key) end,
}
local exported = {}
for index = 3, #ARGV do
  local key = base .. ARGV[index]
  local kind = redis.call('TYPE', key).ok
  if READ[kind] then
    exported[#exported + 1] = {ARGV[index], kind, tostring(redis.call('PEXPIRETIME', key)), READ[kind](key)}
  elseif kind ~= 'none' then
    return redis.error_reply('cannot move a key of the type ' .. kind)
  end
end
return cmsgpack.pack(exported)
