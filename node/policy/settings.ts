import { z } from 'zod'
import { section, whole } from '../setup/setting-types.js'
import { type Bands, DEFAULT_BANDS, disorderIn, NEVER } from './bands.js'

const band = whole(1, NEVER)

/** Whoever writes bands gets a challenge only by naming it. */
const bands: z.ZodType<Bands> = z
  .strictObject({
    label: band.default(DEFAULT_BANDS.label),
    delay: band.optional(),
    challenge: band.optional(),
    voicemail: band.optional(),
    reject: band.default(DEFAULT_BANDS.reject),
  })
  .superRefine((written, context) => {
    const message = disorderIn(written)
    if (message) context.addIssue({ code: 'custom', message })
  })
  .default(DEFAULT_BANDS)

export const policySettings = section({ bands })
