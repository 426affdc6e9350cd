import { z } from 'zod'
import { ATTESTATIONS } from '../../protocol/passport/passport.js'
import { parsedBy } from '../../protocol/schema.js'
import { fileOf, flag, listOf, network, oneOf, section, whole } from '../setup/setting-types.js'
import { parseX5u } from './urls.js'

const required = (what: string): z.ZodString => z.string(`it is missing; give ${what}`)

export const shakenSettings = section({
  fetch: flag.default(false),
  fetchTimeoutMs: whole(1, 60_000).default(5000),
  verstatTrunks: listOf(network, 1000).default([]),
  signing: z
    .strictObject({
      key: fileOf('the private key'),
      certificate: fileOf('the SHAKEN certificate'),
      x5u: required('the URL at which others find the certificate').pipe(parsedBy(parseX5u)),
      attestation: oneOf(ATTESTATIONS).default('A'),
    })
    .optional(),
})
