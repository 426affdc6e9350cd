import { randomUUID } from 'node:crypto'
import { open, readFile, rename, rm, writeFile } from 'node:fs/promises'
import { dirname } from 'node:path'
import { codeOf } from '../protocol/errors.js'

export const OWNER_ONLY = 0o600
export const OWNER_ONLY_FOLDER = 0o700

/**
 * Replaces a file durably and in one step: a crash leaves the old content or the new. `check` sees
 * the new file first, and may refuse it.
 */
export async function replaceFile(
  path: string,
  content: string | Buffer | AsyncIterable<Buffer>,
  mode = 0o644,
  check?: (draft: string) => Promise<void>,
): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`
  try {
    const file = await open(draft, 'wx', mode)
    try {
      await writeFile(file, content)
      await file.sync()
    } finally {
      await file.close()
    }
    await check?.(draft)
    await rename(draft, path)
  } catch (error) {
    await rm(draft, { force: true })
    if (error instanceof Error && 'syscall' in error) Object.assign(error, { path })
    throw error
  }
  await syncFolder(dirname(path))
}

/** Makes the names in a folder durable. */
export async function syncFolder(dir: string): Promise<void> {
  if (process.platform === 'win32') return
  const folder = await open(dir, 'r')
  await folder.sync().finally(() => folder.close())
}

export async function readIfPresent(path: string): Promise<string | undefined> {
  try {
    return await readFile(path, 'utf8')
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined
    throw Object.assign(error as Error, { path })
  }
}
