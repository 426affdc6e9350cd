/** A result that is usually there at once. A call that needs no remote fact then waits for nothing. */
export type Soon<T> = T | Promise<T>

export function when<T, Next>(value: Soon<T>, next: (value: T) => Soon<Next>): Soon<Next> {
  return value instanceof Promise ? value.then(next) : next(value)
}
