import type { Target } from '../target.js'
import { certificateTargets } from './certificates.js'
import { fileTargets } from './files.js'
import { importTargets } from './imports.js'
import { peerTargets } from './peers.js'
import { quickTargets } from './quick-readers.js'
import { recordTargets } from './records.js'
import { sipTargets } from './sip.js'
import { tokenTargets } from './tokens.js'
import { valueTargets } from './values.js'

export const targets: Target[] = [
  ...sipTargets,
  ...quickTargets,
  ...valueTargets,
  ...tokenTargets,
  ...peerTargets,
  ...importTargets,
  ...recordTargets,
  ...fileTargets,
  ...certificateTargets,
]
