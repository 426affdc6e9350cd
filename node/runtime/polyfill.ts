// libp2p needs Promise.withResolvers, which Node has only from version 22.
if (!('withResolvers' in Promise)) {
  Object.defineProperty(Promise, 'withResolvers', {
    configurable: true,
    writable: true,
    value: function withResolvers<T>(this: PromiseConstructor) {
      const settlers: { resolve?: (value: T) => void; reject?: (reason: unknown) => void } = {}
      const promise = new this<T>((resolve, reject) => Object.assign(settlers, { resolve, reject }))
      return { promise, ...settlers }
    },
  })
}
