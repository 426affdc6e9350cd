export type RecordType = 'A' | 'AAAA' | 'MX' | 'NAPTR' | 'PTR' | 'SRV' | 'TXT'

export interface DnsAnswer {
  /**
   * One text for each record, and none where the name or the type does not exist. A and AAAA give
   * the address; MX, PTR and SRV the host that they point at; TXT its strings, joined; NAPTR its
   * flags, service and replacement with a space between, as in `s SIP+D2U _sip._udp.a.example`.
   */
  records: readonly string[]
  ttlSeconds?: number | undefined
}

/** Asks DNS one question. It rejects where there is no answer, as on a timeout or SERVFAIL. */
export type Resolve = (name: string, type: RecordType) => Promise<DnsAnswer>

/** The records of a name. It rejects with a {@link DnsFailure}. */
export type LookUp = (name: string, type: RecordType) => Promise<readonly string[]>

/** A question without an answer, which is never evidence. The message names no host. */
export class DnsFailure extends Error {}

/** Names compare without case or final dot. */
export function plainName(name: string): string {
  return name.toLowerCase().replace(/\.$/, '')
}
