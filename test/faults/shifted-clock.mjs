// Loaded into a node's process before anything else. It makes the system's clock seem off by the
// milliseconds in the file that CLOCK_SHIFT names, which it reads again at each SIGUSR2.
import { readFileSync } from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import os from 'node:os'

const TrueDate = Date
const read = () => Number(readFileSync(process.env.CLOCK_SHIFT, 'utf8'))
let shiftMs = read()
const now = () => TrueDate.now() + shiftMs
process.on('SIGUSR2', () => {
  shiftMs = read()
})
globalThis.Date = new Proxy(TrueDate, {
  construct: (target, args, subclass) =>
    Reflect.construct(target, args.length > 0 ? args : [now()], subclass),
  get: (target, name) => (name === 'now' ? now : target[name]),
})

// The machine that runs the tests may have just come up, and a node would then follow any jump.
const { uptime } = os
os.uptime = () => uptime() + 86_400
syncBuiltinESMExports()
