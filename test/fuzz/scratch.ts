import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

let folder: string | undefined

/** A path in a folder that goes when the process ends. */
export function scratchPath(name: string) {
  if (!folder) {
    folder = mkdtempSync(join(tmpdir(), 'vouchline-fuzz-'))
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }))
  }
  return join(folder, name)
}

/** For a reader that takes a path. */
export function asFile(bytes: Buffer) {
  writeFileSync(scratchPath('input'), bytes)
  return scratchPath('input')
}
