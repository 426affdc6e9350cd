import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { gzip } from 'node:zlib'
import type { FastifyInstance } from 'fastify'
import { digest } from '../../protocol/digest.js'
import { VouchlineError } from '../../protocol/errors.js'

const FILES = [
  { url: '/', name: 'index.html', type: 'text/html' },
  { url: '/console/app.js', name: 'app.js', type: 'text/javascript' },
  { url: '/console/app.css', name: 'app.css', type: 'text/css' },
  { url: '/console/icon.svg', name: 'icon.svg', type: 'image/svg+xml' },
  { url: '/console/licences.txt', name: 'licences.txt', type: 'text/plain' },
]

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  // A recording needs the token, so it is fetched first and played from memory.
  'media-src blob:',
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // With no policy allowed, the browser refuses to read any string as markup.
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
]

const HEADERS = {
  'Content-Security-Policy': POLICY.join('; '),
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Referrer-Policy': 'no-referrer',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-cache',
  Vary: 'Accept-Encoding',
}

interface BuiltFile {
  plain: Buffer
  packed: Buffer
  tag: string
}

/** The files hold no data and need no token. All that the console shows comes through the API. */
export function serveConsole(app: FastifyInstance): void {
  for (const { url, name, type } of FILES) {
    let file: BuiltFile | undefined
    app.route({
      method: ['GET', 'HEAD'],
      url,
      async handler({ headers }, reply) {
        file ??= await readBuilt(name)
        reply.headers({ ...HEADERS, ETag: file.tag }).type(`${type}; charset=utf-8`)
        if (headers['if-none-match'] === file.tag) return reply.status(304).send()
        if (!/\bgzip\b(?!;q=0(?:\.0*)?(?:,|$))/.test(headers['accept-encoding'] ?? '')) {
          return reply.send(file.plain)
        }
        return reply.header('Content-Encoding', 'gzip').send(file.packed)
      },
    })
  }
}

async function readBuilt(name: string): Promise<BuiltFile> {
  // By the package's own name, which leads to the same place from the source and from dist/.
  const root = dirname(createRequire(import.meta.url).resolve('vouchline/package.json'))
  const plain = await readFile(join(root, 'dist/console', name)).catch((cause) => {
    throw new VouchlineError('unavailable', 'the console is not built; run "npm run build"', {
      cause,
    })
  })
  return { plain, packed: await promisify(gzip)(plain), tag: `W/"${digest(plain.toString())}"` }
}
