/** How the way that a call came compares with what the caller's domain says of itself. */
export interface Comparison {
  outcome: 'match' | 'mismatch' | 'doubt' | 'unknown'
  /** Never names the caller's domain or its hosts, which could give a withheld caller away. */
  detail: string
}

export function unchecked(why: string): Comparison {
  return { outcome: 'unknown', detail: `not checked: ${why}` }
}

/** True as soon as one search is. False only if all are: one that failed might have been true. */
export function anyHolds(searches: readonly Promise<boolean>[]): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const watched = searches.map(async (search) => {
      if (await search) resolve(true)
    })
    void Promise.allSettled(watched).then((results) => {
      const failed = results.find((result) => result.status === 'rejected')
      if (failed) reject(failed.reason)
      else resolve(false)
    })
  })
}
