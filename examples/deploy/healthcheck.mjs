// Exits with 0 if the node in the given folder answers and can write its store.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'

const { http } = JSON.parse(readFileSync(join(process.argv[2], 'endpoints.json'), 'utf8'))
const { get } = await import(http.startsWith('https:') ? 'node:https' : 'node:http')
// The certificate names the public host and not this address, and no token is sent.
get(`${http}/readyz`, { rejectUnauthorized: false }, ({ statusCode }) =>
  process.exit(statusCode === 200 ? 0 : 1),
)
