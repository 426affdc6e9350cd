import { curl, example, type Handling, type StandIn, TRUNK } from './stand-in.js'

interface Step {
  label?: string
  text: string
}

const HUNG_UP = Symbol('hung up')

function readDialplan() {
  const globals: Record<string, string> = {}
  const extensions = new Map<string, Step[]>()
  const text = example('asterisk/extensions.conf').replace('#include vouchline.conf', () =>
    example('asterisk/vouchline.conf'),
  )
  let [context, steps]: [string, Step[]] = ['', []]
  for (const line of text
    .split('\n')
    .map((each) => each.replace(/;.*/, '').trim())
    .filter(Boolean)) {
    const [, name, label, step] =
      /^(?:exten => ([^,]+),1|same => n(?:\((\w+)\))?),(.*)$/.exec(line) ?? []
    if (name) {
      steps = []
      extensions.set(`${context} ${name.startsWith('_') ? '_' : name}`, steps)
    }
    if (step) steps.push({ label, text: step })
    else if (line.startsWith('[')) context = line.slice(1, line.indexOf(']'))
    else if (context === 'globals')
      globals[line.slice(0, line.indexOf('='))] = line.slice(line.indexOf('=') + 1)
    else throw new Error(`not dialplan: ${line}`)
  }
  return { globals, extensions }
}

function cut(text: string, mark: string) {
  const at = text.indexOf(mark)
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)]
}

function expression(text: string) {
  const sum = /^(\d+) \+ (\d+)$/.exec(text)
  if (sum) return `${Number(sum[1]) + Number(sum[2])}`
  const holds = text.split(' | ').some((part) => {
    const [, left, sign, right] = /^("[^"]*"|\d+) (=|!=|>=) ("[^"]*"|\d+)$/.exec(part) ?? []
    if (!sign) throw new Error(`not an expression: ${text}`)
    return sign === '>=' ? Number(left) >= Number(right) : (left === right) === (sign === '=')
  })
  return holds ? '1' : '0'
}

/** The applications and functions that the example uses, as Asterisk's manual describes them. */
export const asterisk: StandIn = async (site, call) => {
  const { globals, extensions } = readDialplan()
  const handling: Handling = {}
  let added: Record<string, string> = {}
  let variables: Record<string, string> = {
    ...globals,
    VOUCHLINE_URL: site.url,
    VOUCHLINE_TOKEN: site.token,
    EXTEN: call.to,
    'CALLERID(num)': call.caller,
    'CHANNEL(name)': 'PJSIP/caller-1',
    'CHANNEL(pjsip,call-id)': call.callId,
    'CHANNEL(pjsip,remote_addr)': `${TRUNK}:5060`,
  }
  const get = (name: string) => variables[name] ?? ''
  const functions = {
    URIENCODE: (text) => encodeURIComponent(text),
    LEN: (text) => `${text.length}`,
    CUT: (text) => get(text.split(',')[0]).split('|')[Number(text.split(',')[2]) - 1] ?? '',
    FILTER: (text) => cut(text, ',')[1].replace(new RegExp(`[^${cut(text, ',')[0]}]`, 'g'), ''),
    STRREPLACE: (text) =>
      get(text.split(',')[0]).replaceAll(text.split(',')[1], text.split(',')[2]),
    POP: (name) => get(name).split(',').at(-1),
    PJSIP_HEADER: (text) => call.headers[cut(text, ',')[1]] ?? '',
    async CURL(text) {
      const [url, body] = cut(text, ',')
      const seconds = Number(get('CURLOPT(httptimeout)') || 180)
      return (await curl(url, body, get('CURLOPT(httpheader)'), seconds))?.text ?? ''
    },
  }

  async function read(reference: string) {
    const [, whole, offset = 0, length] = /^(.*?)(?::(\d+):(\d+))?$/s.exec(reference) ?? []
    const [, name, args] = /^(\w+)\((.*)\)$/s.exec(whole) ?? []
    const value = functions[name] ? await functions[name](args) : get(whole)
    return value.slice(Number(offset), length && Number(offset) + Number(length))
  }

  /** Inner references first. What a reference gives is not expanded again. */
  async function expand(text: string): Promise<string> {
    const start = text.search(/\$[{[]/)
    if (start < 0) return text
    const [open, close] = text[start + 1] === '{' ? '{}' : '[]'
    let end = start + 1
    for (let depth = 1; depth > 0; ) {
      if (++end >= text.length) throw new Error(`unclosed: ${text}`)
      depth += Number(text[end] === open) - Number(text[end] === close)
    }
    const inner = await expand(text.slice(start + 2, end))
    const value = open === '{' ? await read(inner) : expression(inner)
    return text.slice(0, start) + value + (await expand(text.slice(end + 1)))
  }

  async function dial(args: string) {
    added = {}
    if (args.includes('b(vouchline-headers^s^1)')) await run('vouchline-headers s')
    const uri = /^PJSIP\/vouchline\/([^,]+)/.exec(args)?.[1]
    if (uri) handling.sentTo = uri
    else handling.rang = { name: variables['CALLERID(name)'], headers: added }
    if (uri && !call.isTaken) return
    if ('seconds' in call.end) {
      const ANSWEREDTIME = `${call.end.seconds}`
      Object.assign(variables, {
        DIALSTATUS: 'ANSWER',
        ANSWEREDTIME,
        'CHANNEL(hangupsource)': 'PJSIP/caller-1',
      })
      throw HUNG_UP
    }
    variables['HANGUPCAUSE_KEYS()'] = 'PJSIP/callee-2'
    variables['HANGUPCAUSE(PJSIP/callee-2,tech)'] = `SIP ${call.end.status} No`
  }

  async function run(extension: string, arg = '') {
    const steps = extensions.get(extension) ?? []
    const outer: Record<string, string> = { ARG1: get('ARG1') }
    variables.ARG1 = arg
    const goTo = (label: string) => {
      next = steps.findIndex((step) => step.label === label)
      if (next < 0) throw new Error(`no label ${label}`)
    }
    const applications = {
      Set(args) {
        const [target, value] = cut(args, '=')
        const local = /^LOCAL\((\w+)\)$/.exec(target)?.[1]
        const header = /^PJSIP_HEADER\(add,(.*)\)$/.exec(target)?.[1]
        if (local) outer[local] ??= get(local)
        if (target === 'CURLOPT(httpheader)' && get(target))
          throw new Error('the header is sent twice')
        if (header) added[header] = value
        else variables[local ?? target.replace(/^_+/, '')] = value
      },
      Goto: goTo,
      GotoIf: (args) => args.startsWith('1?') && goTo(args.slice(2)),
      ExecIf: (args) => args.startsWith('1?') && execute(args.slice(2)),
      Gosub: (args) => run(`${cut(args, ',')[0]} s`, cut(args, '(')[1].slice(0, -1)),
      Log() {},
      Dial: dial,
      async Originate(args) {
        const [, EXTEN, context] = /^Local\/(.*)@([\w-]+),app,NoOp,,,,a$/.exec(args) ?? []
        const own = variables
        variables = { ...own, EXTEN }
        await untilHangUp(`${context} _`)
        variables = own
      },
      PJSIPHangup(args) {
        handling.status = Number(args)
        throw HUNG_UP
      },
      Hangup() {
        throw HUNG_UP
      },
    }
    const execute = (text: string) =>
      applications[cut(text, '(')[0]](cut(text, '(')[1].slice(0, -1))
    let next = 0
    while (steps[next].text !== 'Return()') await execute(await expand(steps[next++].text))
    Object.assign(variables, outer)
  }

  const untilHangUp = (extension: string) =>
    run(extension).catch((error) => (error === HUNG_UP ? undefined : Promise.reject(error)))
  const start = { screen: 'from-trunk _', outbound: 'from-phones _', emergency: 'from-phones 911' }
  await untilHangUp(start[call.door])
  const [handler] = get('CHANNEL(hangup_handler_push)').split(',')
  if (handler) await run(`${handler} s`)
  return handling
}
