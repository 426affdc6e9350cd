import { hostname } from 'node:os'
import { digest } from '../../protocol/digest.js'
import type { Federation } from '../federation/federation.js'
import type { Settings } from '../setup/settings.js'
import type { Profile } from './siblings.js'

/** These say where a process listens, logs and stores, and so differ by design. */
const OWN_SECTIONS = new Set(['http', 'sip', 'p2p', 'challenge', 'log', 'store'])

/** Gives a way to describe this process as it is at the moment. */
export function profileOf(federation: Federation, settings: Settings): () => Profile {
  const host = hostname()
  /** A reload replaces a section, and never changes one in place. */
  const digests = new Map<string, { value: unknown; digest: string }>()
  const digestOf = (name: string, value: unknown): string => {
    const known = digests.get(name)
    if (known && known.value === value) return known.digest
    const fresh = { value, digest: digest(JSON.stringify([value], spelt)).slice(0, 8) }
    digests.set(name, fresh)
    return fresh.digest
  }
  return () => {
    const { membership, overlay } = federation
    const { peerId } = membership.keys
    const common = Object.entries(settings).filter(([name]) => !OWN_SECTIONS.has(name))
    return {
      peerId,
      host,
      addresses: overlay.announced.map((address) => `${address}/p2p/${peerId}`),
      isCertified: membership.active !== undefined,
      settings: Object.fromEntries(common.map(([name, value]) => [name, digestOf(name, value)])),
    }
  }
}

function spelt(_: string, value: unknown): unknown {
  return value instanceof Map || value instanceof Set ? [...value] : value
}
