import { mkdir } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { OWNER_ONLY, OWNER_ONLY_FOLDER, replaceFile } from '../../certs/files.js'
import { FILES, NodeFolder } from '../setup/folder.js'
import { makeFolder, type NodeRequest, renewRequest } from '../setup/init.js'
import { gatherFiles } from './backup/files.js'
import { repoint } from './backup/restore.js'

/** What makes a process itself. */
const IDENTITY: readonly string[] = [FILES.keys, FILES.nextKeys, FILES.certificate, FILES.request]

/**
 * Makes the folder of one more process for the domain of the node in `like`: new keys, and a copy of
 * that node's settings, admin token and the files that they name.
 */
export async function initSibling(options: {
  dir: string
  like: string
}): Promise<NodeRequest & { warnings: string[] }> {
  const model = new NodeFolder(options.like)
  const settings = await model.settings()
  const { files, moved, warnings } = await gatherFiles(model, settings)
  const folder = await makeFolder(options.dir)
  for (const [name, bytes] of files) {
    if (IDENTITY.includes(name)) continue
    const path = join(folder.dir, name)
    await mkdir(dirname(path), { recursive: true, mode: OWNER_ONLY_FOLDER })
    await replaceFile(path, bytes, OWNER_ONLY)
  }
  await repoint(folder, { moved })
  if (settings.p2p.announce.length > 0)
    warnings.push(`p2p.announce still names the node in ${options.like}; change it`)
  return { ...(await renewRequest(options)), warnings }
}
