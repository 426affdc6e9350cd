import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** A file with no name, so that no call record stays on the disk however the process ends. */
export async function openScratchFile(): Promise<FileHandle> {
  const dir = await mkdtemp(join(tmpdir(), 'vouchline-'))
  try {
    return await open(join(dir, 'scratch'), 'w+', 0o600)
  } finally {
    await rm(dir, { recursive: true, force: true })
  }
}
