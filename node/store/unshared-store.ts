/** The part of a store that is simple where no other process writes to it. */
export abstract class UnsharedStore {
  readonly isShared = false
  readonly isCurrent = true

  abstract commit(): Promise<void>

  async flush(): Promise<void> {}

  async update<T>(work: () => T): Promise<T> {
    const result = work()
    await this.commit()
    return result
  }

  async catchUp(): Promise<boolean> {
    return true
  }
}
