-- Asks a Vouchline node about calls. For FreeSWITCH 1.10 with mod_lua and mod_curl, and a Sofia
-- profile with parse-all-invite-headers. Put it in the scripts folder; see dialplan.xml for its use.
-- NOT RUN ON FREESWITCH ITSELF: docs/switches.md says what was tested.

local function setting(name, otherwise)
  local value = freeswitch.getGlobalVariable(name)
  return value ~= nil and value ~= "" and value or otherwise
end

local URL = setting("vouchline_url", "http://127.0.0.1:8470")
-- From "vouchline token create --role proxy". With a wrong one, every call passes unscreened.
local TOKEN = setting("vouchline_token", "unset")
-- mod_curl takes whole seconds.
local TIMEOUT = setting("vouchline_timeout", "1")

local SHOWN = { "Privacy", "Subject", "Diversion", "Identity", "Puzzle", "Vouchline-Scorecard",
  "Vouchline-Proof", "Vouchline-Referral", "Vouchline-Stake", "Vouchline-Pass" }
local ADDED = { "Spam-Score", "Call-Info", "Diversion", "Identity", "Puzzle", "Retry-After", "Reason",
  "Warning", "Vouchline-Scorecard", "Vouchline-Proof", "Vouchline-Referral", "Vouchline-Stake" }
local ACTIONS = { allow = true, label = true, delay = true, challenge = true, voicemail = true,
  reject = true }
local PHRASES = { ["403"] = "Forbidden", ["419"] = "Puzzle Required", ["433"] = "Anonymity Disallowed",
  ["480"] = "Temporarily Unavailable", ["603"] = "Network Blocked", ["607"] = "Unwanted" }
local STATUSES = { UNALLOCATED_NUMBER = "404", NO_ROUTE_DESTINATION = "404", USER_BUSY = "486",
  ORIGINATOR_CANCEL = "487" }

-- mod_curl splits its arguments at spaces and unescapes them, so all punctuation goes as \u00XX.
local function json(value)
  if type(value) ~= "table" then
    local function escape(character) return string.format("\\u%04x", character:byte()) end
    return '"' .. value:gsub("[^%w\128-\255._-]", escape) .. '"'
  end
  local members = {}
  for name, member in pairs(value) do members[#members + 1] = json(name) .. ":" .. json(member) end
  return "{" .. table.concat(members, ",") .. "}"
end

local function post(path, body)
  local request = "%s/v1/%s append_headers 'Authorization: Bearer %s' timeout %s post %s"
  return freeswitch.API():execute("curl", request:format(URL, path, TOKEN, TIMEOUT, json(body))) or ""
end

local function header(name)
  local value = session:getVariable("sip_i_" .. name:lower():gsub("-", "_"))
  -- Newer releases of Sofia know the Identity header, and keep it under another name.
  if not value and name == "Identity" then value = session:getVariable("sip_h_identity") end
  return value and (value:gsub("^ARRAY::", ""):gsub("|:", ", "))
end

-- The verdict's fields by name, or nil if the node is silent, late or refuses the request.
local function ask(door, call)
  call.callId = session:getVariable("sip_call_id")
  local names = { "action", "status", "redirect", "displayName", table.unpack(ADDED) }
  local reply = post(door .. "?fields=" .. table.concat(names, ","), call)
  local verdict, index = {}, 1
  for value in (reply .. "|"):gmatch("([^|]*)|") do
    if names[index] and value ~= "" then verdict[names[index]] = value end
    index = index + 1
  end
  if ACTIONS[verdict.action] then return verdict end
  freeswitch.consoleLog("WARNING", "Vouchline gave no verdict, so the call passes\n")
end

local function add(prefix, verdict)
  for _, name in ipairs(ADDED) do
    if verdict[name] then session:setVariable(prefix .. name, verdict[name]) end
  end
end

-- Gives whether the challenge or the mailbox took the call.
local function send(uri)
  local before = session:getVariable("continue_on_fail")
  session:setVariable("continue_on_fail", "true")
  session:execute("bridge", "sofia/" .. session:getVariable("sofia_profile_name") .. "/" .. uri)
  session:setVariable("continue_on_fail", before or "false")
  return session:getVariable("originate_disposition") == "SUCCESS" or not session:ready()
end

local function act(verdict)
  if not verdict then return end
  if verdict.status then
    add("sip_rh_", verdict)
    session:execute("respond", verdict.status .. " " .. (PHRASES[verdict.status] or "Rejected"))
    return session:hangup()
  end
  add("sip_h_", verdict)
  if verdict.redirect then
    if send(verdict.redirect) then return session:hangup() end
    session:execute("unset", "sip_h_Diversion")
    verdict.displayName = "Spam? " .. (session:getVariable("caller_id_name") or ""):gsub("[^%w +.]", "")
  end
  if verdict.displayName then session:setVariable("effective_caller_id_name", verdict.displayName) end
  session:setVariable("api_hangup_hook", "lua vouchline.lua ended")
end

local commands = {}

-- Pass "trusted" only for a trunk whose P-Asserted-Identity you believe.
function commands.screen(trust)
  local headers = {}
  for _, name in ipairs(SHOWN) do headers[name] = header(name) end
  if trust == "trusted" then headers["P-Asserted-Identity"] = header("P-Asserted-Identity") end
  act(ask("screen", {
    from = session:getVariable("sip_full_from") or "",
    to = session:getVariable("destination_number"),
    source = session:getVariable("sip_network_ip"),
    headers = headers,
  }))
end

-- The node takes your word for the caller, so it must come from the directory and not from the phone.
function commands.outbound(caller)
  local to = session:getVariable("destination_number")
  act(ask("outbound", { from = caller or "", to = to, headers = { Privacy = header("Privacy") } }))
end

-- Run with luarun beside an emergency call, so that the call waits for nothing and its call-back rings.
function commands.emergency(caller)
  post("outbound", { from = caller or "", to = "urn:service:sos" })
end

-- The hangup hook, which has the channel's variables in env.
function commands.ended()
  local function variable(name) return env:getHeader(name) or env:getHeader("variable_" .. name) or "" end
  local callId = variable("sip_call_id")
  if variable("originate_disposition") == "SUCCESS" and tonumber(variable("answer_epoch")) ~= 0 then
    local by = variable("sip_hangup_disposition") == "recv_bye" and "caller" or "callee"
    post("events", { callId = callId, type = "answered" })
    post("events", { callId = callId, type = "ended", duration = variable("billsec"), endedBy = by })
  -- Otherwise a menu or a mailbox answered, which says nothing of the caller.
  elseif tonumber(variable("answer_epoch")) == 0 then
    local status = variable("last_bridge_proto_specific_hangup_cause"):match("^sip:([4-6]%d%d)$")
    status = status or STATUSES[variable("hangup_cause")] or "480"
    post("events", { callId = callId, type = "failed", status = status })
  end
end

commands[argv[1]](argv[2])
