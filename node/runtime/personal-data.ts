/** What a service holds about people, for export and erasure. Addresses are canonical. */
export interface PersonalData {
  /** JSON by topic. A topic with nothing in it is left out. */
  exportPerson(address: string): Promise<Record<string, unknown>>
  /** Gives how many records went. The caller commits the store. */
  erasePerson(address: string): Promise<number>
}

/** Stands where an address was, in a record that has to stay. */
export const ERASED = '(erased)'

/** Leaves out the topics that have nothing in them. */
export function topics(all: Record<string, unknown>): Record<string, unknown> {
  const isEmpty = (value: unknown): boolean =>
    value === undefined || (typeof value === 'object' && Object.keys(value ?? {}).length === 0)
  return Object.fromEntries(Object.entries(all).filter(([, value]) => !isEmpty(value)))
}

/** Finds an address in text, but not inside a longer address. */
export function mentionsOf(address: string): RegExp {
  const literal = address.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
  const start = address.startsWith('+') ? '' : '(?<![\\w.+-])'
  return new RegExp(`${start}${literal}(?![\\w*-]|\\.\\w)`, 'gi')
}
