/** Tables with no disk behind them, for the services that only get, put and delete. */
export const memoryStore = { table: () => Object.assign(new Map(), { put: Map.prototype.set }) }
