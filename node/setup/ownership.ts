import { stat } from 'node:fs/promises'
import { VouchlineError } from '../../protocol/errors.js'
import type { NodeFolder } from './folder.js'

/** Whether the node's store belongs to another user than the one running this. */
export async function hasOtherOwner(folder: NodeFolder): Promise<boolean> {
  const uid = process.getuid?.()
  const owner = await stat(folder.path('store')).catch(() => undefined)
  return uid !== undefined && owner !== undefined && owner.uid !== uid
}

/** Root would leave files in the store that the node's own user could not open at its next start. */
export async function refuseOtherOwner(folder: NodeFolder): Promise<void> {
  if (!(await hasOtherOwner(folder))) return
  throw new VouchlineError(
    'forbidden',
    `${folder.path('store')} belongs to another user; run this as that user, with "sudo -u USER"`,
  )
}
