/** What a service holds about people, for export and erasure. Addresses are canonical. */
export interface PersonalData {
  /** JSON by topic. A topic with nothing in it is left out. */
  exportPerson(address: string): Promise<Record<string, unknown>>
  /** Gives how many records went. The caller commits the store. */
  erasePerson(address: string): Promise<number>
}
