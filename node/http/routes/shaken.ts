import { z } from 'zod'
import { MOST_PEM_BYTES } from '../../../certs/x509.js'
import { parsedBy } from '../../../protocol/schema.js'
import type { Services } from '../../services.js'
import { pinStatus, shakenStatus } from '../../shaken/status.js'
import { parseX5u } from '../../shaken/urls.js'
import { type Route, route } from '../route.js'

const pinQuery = z.object({
  url: z.string("it is required; pass the certificate's x5u").pipe(parsedBy(parseX5u)),
})

export function shakenRoutes({ shaken }: Services): Route[] {
  return [
    route({
      method: 'GET',
      path: '/v1/shaken',
      summary: 'List the STIR/SHAKEN roots, CRLs, pins and signing certificate',
      roles: [],
      result: shakenStatus,
      handle: () => shaken.describe(),
    }),
    route({
      method: 'PUT',
      path: '/v1/shaken/pins',
      summary: 'Keep a certificate chain, so that its x5u needs no fetch',
      roles: [],
      query: pinQuery,
      upload: { type: 'application/pem-certificate-chain', mostBytes: MOST_PEM_BYTES },
      result: pinStatus,
      handle: ({ query, upload = Buffer.alloc(0) }) => shaken.pin(query.url, upload),
    }),
    route({
      method: 'DELETE',
      path: '/v1/shaken/pins',
      summary: 'Forget the chain that is pinned for an x5u',
      roles: [],
      query: pinQuery,
      result: z.object({ url: z.string() }),
      async handle({ query }) {
        await shaken.unpin(query.url)
        return query
      },
    }),
  ]
}
