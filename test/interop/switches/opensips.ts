import { curl, example, type Handling, type StandIn, TRUNK } from './stand-in.js'

const EXIT = Symbol('exit')
const VARIABLE = /\$(?:\w+\([\w-]+\)|\w+)/g
const TRANSFORMED = /\$\(([\w()]+)\{([\w.]+)(?:,([^,]+),(.))?\}\)/g
const AsyncFunction = (async () => undefined).constructor

/** The script's language is close enough to JavaScript to be rewritten as it, a line at a time. */
function asJavaScript(body: string) {
  const read = (name: string) =>
    name.startsWith('$param') ? `params[${name[7]}]` : `v[${JSON.stringify(name)}]`
  const strings: string[] = []
  return body
    .replace(/^\s*#.*$/gm, '')
    .replace(
      /"(?:\\.|[^"])*"/g,
      (text) => `@${strings.push(text.replace(VARIABLE, (name) => `"+${read(name)}+"`)) - 1}@`,
    )
    .replace(
      /(async|launch)\(rest_post\((.*?), (.*?), , (.*?)(?:, , (.*?))?\)(?:, (\w+))?\);/g,
      (_, __, url, form, reply, code, resume) =>
        `[${reply}, ${code ?? '$unused'}] = await f.post(${url}, ${form});${resume ? ` route(${resume}); exit;` : ''}`,
    )
    .replace(
      TRANSFORMED,
      (_, name, kind, index, mark) => `f['${kind}']($${name}, ${index}, '${mark}')`,
    )
    .replace(/\broute\((\w+)/g, "await f.route('$1'")
    .replace(/(?<![.$\w])(?!if|while)([a-z_]+)\(/g, 'f.$1(')
    .replace(VARIABLE, read)
    .replace(/\bexit;/g, 'f.exit();')
    .replaceAll('NULL', 'undefined')
    .replace(/@(\d+)@/g, (_, index) => `(${strings[index]})`)
}

/** The functions that the example uses, as OpenSIPS's manual describes them. */
export const opensips: StandIn = async (site, call) => {
  const text = example('opensips/vouchline.cfg')
  const bodies = [...text.matchAll(/^(?:failure_)?route\[(\w+)\] \{\n(.*?)^\}/gms)]
  const routes = Object.fromEntries(
    bodies.map(([, name, body]) => [name, AsyncFunction('f', 'v', 'params', asJavaScript(body))]),
  )
  const handling: Handling = {}
  const leg: NonNullable<Handling['rang']> = { headers: {} }
  const hooks: Record<string, string> = {}
  let authorization = ''
  const v: Record<string, unknown> = {
    '$shv(vouchline_url)': site.url,
    '$shv(vouchline_token)': site.token,
    $si: TRUNK,
    $ru: `sip:${call.to}@b.example`,
    $rd: 'b.example',
    $rm: 'INVITE',
    $ci: call.callId,
  }
  for (const [name, value] of Object.entries(call.headers)) v[`$hdr(${name})`] = value
  routes.VOUCHLINE_GO_ON = () => Object.assign(handling, { rang: leg })
  const f = {
    route: (name, ...params) => routes[name](f, v, [undefined, ...params]),
    exit() {
      throw EXIT
    },
    async post(url, form) {
      const reply = await curl(
        url,
        form,
        authorization,
        Number(/"curl_timeout", (\d+)/.exec(text)?.[1]),
      )
      authorization = ''
      v.$rc = reply ? 1 : -3
      return [reply?.text, reply?.status]
    },
    rest_append_hf(line) {
      authorization = line
    },
    'rest.escape': (value) => encodeURIComponent(value),
    's.select': (value, index, mark) => value.split(mark)[index],
    's.int': Number,
    append_hf(lines) {
      for (const [, name, value] of lines.matchAll(/(.+?): (.*)\r\n/g)) leg.headers[name] = value
    },
    uac_replace_from: (name) => Object.assign(leg, { name: JSON.parse(name) }),
    t_reply: (status) => Object.assign(handling, { status }),
    t_relay: () => Object.assign(handling, { sentTo: v.$ru }),
    t_on_failure: (name) => Object.assign(hooks, { failure: name }),
    dlg_on_answer: (name) => Object.assign(hooks, { answer: name }),
    is_method: (name) => name === v.$rm,
    t_was_cancelled: () => false,
    ...Object.fromEntries(
      ['xlog', 'remove_hf', 'remove_hf_glob', 'append_to_reply', 'create_dialog'].map((name) => [
        name,
        () => true,
      ]),
    ),
  }
  const run = async (name?: string, param?: string) => {
    try {
      if (name) await f.route(name, param)
    } catch (error) {
      if (error !== EXIT) throw error
    }
  }

  await run(
    `VOUCHLINE_${call.door.toUpperCase()}`,
    call.door === 'screen' ? 'untrusted' : call.caller,
  )
  if (call.door === 'emergency') return { rang: leg }
  if (handling.sentTo && !call.isTaken) await run(hooks.failure)
  else if (handling.rang && 'seconds' in call.end) {
    await run(hooks.answer)
    Object.assign(v, { $DLG_dir: 'downstream', $DLG_lifetime: call.end.seconds })
    await run('VOUCHLINE_BYE')
  } else if (handling.rang && 'status' in call.end) {
    v.$T_reply_code = call.end.status
    await run(hooks.failure)
  }
  return handling
}
