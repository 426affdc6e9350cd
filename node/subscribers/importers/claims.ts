export interface Details {
  note?: string | undefined
  expiresMs?: number | undefined
}

/** What one import says of an entry. */
interface Claim extends Details {
  by: string
}

export interface StoredEntry extends Details {
  addedMs: number
  /** The imports that hold it, oldest first. A typed entry has none, and no import touches it. */
  claims?: Claim[]
}

/** An entry that imports hold has the oldest note, and lasts as long as any of them says. */
export function claimed(addedMs: number, claims: Claim[]): StoredEntry {
  const lastMs = Math.max(...claims.map(({ expiresMs }) => expiresMs ?? Infinity))
  return {
    addedMs,
    note: claims.find(({ note }) => note)?.note,
    expiresMs: lastMs === Infinity ? undefined : lastMs,
    claims,
  }
}
