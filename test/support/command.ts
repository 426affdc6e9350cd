import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { onTestFinished } from 'vitest'

export const ROOT = fileURLToPath(new URL('../..', import.meta.url))
export const MAIN = `${ROOT}dist/cli/main.js`
export const FREE_PORTS = ['--http', '--sip', '--sip-outbound', '--p2p'].flatMap((flag) => [
  flag,
  '127.0.0.1:0',
])

export function run(file: string, args: string[], options = {}, input = '') {
  return new Promise<{ code: unknown; out: string; err: string }>((resolve) => {
    const child = execFile(file, args, { maxBuffer: 2 ** 26, ...options }, (error, out, err) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, out, err }),
    )
    child.stdin?.on('error', () => undefined).end(input)
  })
}

/** The built command, run in `cwd`. Words in `line` are split at spaces; `more` are taken whole. */
export function commandIn(cwd: string, main = MAIN) {
  const attempt = (line: string, ...more: string[]) =>
    run(process.execPath, [main, ...line.split(' '), ...more], { cwd })
  const ok = async (line: string, ...more: string[]) => {
    const { code, out, err } = await attempt(line, ...more)
    if (code !== 0) throw new Error(`vouchline ${line}: ${err}`)
    return out
  }
  const json = async (line: string, ...more: string[]) =>
    JSON.parse(await ok(line, ...more, '--json'))

  /** Starts `serve` and waits until it is ready. It is killed when the test ends. */
  async function serve(dir: string, ports = FREE_PORTS) {
    const child = spawn(process.execPath, [main, 'serve', '--dir', dir, '--json', ...ports], {
      cwd,
    })
    const exited = once(child, 'exit')
    let log = ''
    child.stderr.on('data', (chunk) => {
      log += chunk
    })
    const stop = async (signal: NodeJS.Signals = 'SIGTERM') => {
      child.kill(signal)
      return (await exited)[0]
    }
    onTestFinished(async () => void (await stop('SIGKILL')))
    const failed = exited.then(() => Promise.reject(new Error(`serve ended: ${log}`)))
    const [line] = await Promise.race([once(createInterface(child.stdout), 'line'), failed])
    return { endpoints: JSON.parse(line), child, stop, log: () => log }
  }
  return { attempt, ok, json, serve }
}
