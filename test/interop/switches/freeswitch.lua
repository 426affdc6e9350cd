-- Gives a script FreeSWITCH's objects. Each method call goes to standard output as one line, and
-- its result comes back as "=value", or "-" for nil.
local function forward(name)
  return function(...)
    local words = { name }
    for _, value in ipairs({ ... }) do
      if type(value) == "string" then words[#words + 1] = value:gsub("\n", "") end
    end
    print(table.concat(words, "\t"))
    io.stdout:flush()
    return io.read():match("^=(.*)")
  end
end

local function object(prefix)
  return setmetatable({}, { __index = function(_, name) return forward(prefix .. name) end })
end

session, env, freeswitch = object("session."), object("env."), object("")
freeswitch.API = function() return object("api.") end
argv = { table.unpack(arg, 2) }
dofile(arg[1])
