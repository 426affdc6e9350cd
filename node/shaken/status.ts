import { z } from 'zod'
import { isRoot } from '../../certs/shaken/certificate.js'
import type { Chain } from '../../certs/shaken/chain.js'
import { timeFault } from '../../certs/shaken/path.js'
import { isoTime } from '../../protocol/time.js'
import type { Standing } from './credentials.js'
import { ROOTS_FOLDER, type RootFile } from './roots.js'

export const pinStatus = z.object({
  url: z.string(),
  signer: z.string(),
  subject: z.string(),
  expiresAt: z.string(),
  /** Calls that it signs can be verified now. */
  trusted: z.boolean(),
  warnings: z.array(z.string()),
})
export type PinStatus = z.infer<typeof pinStatus>

export const shakenStatus = z.object({
  fetch: z.boolean(),
  signing: z.object({ signer: z.string(), x5u: z.string(), expiresAt: z.string() }).optional(),
  certificates: z.array(
    z.object({ file: z.string(), subject: z.string(), expiresAt: z.string(), root: z.boolean() }),
  ),
  crls: z.array(
    z.object({
      file: z.string(),
      issuer: z.string(),
      revoked: z.int(),
      nextUpdate: z.string().optional(),
    }),
  ),
  pins: z.array(pinStatus),
  warnings: z.array(z.string()),
})
export type ShakenStatus = z.infer<typeof shakenStatus>

export function describePin(
  url: string,
  { leaf, signer }: Chain,
  standing: Standing,
  nowMs: number,
): PinStatus {
  const faults = 'fault' in standing ? [standing.fault, timeFault([leaf], nowMs) ?? []].flat() : []
  return {
    url,
    signer,
    subject: leaf.subject,
    expiresAt: isoTime(leaf.notAfterMs),
    trusted: faults.length === 0,
    warnings: [...new Set(faults)].map(
      (fault) =>
        `${fault}; its calls stay unverified until the pinned chain is valid under a root in ` +
        `${ROOTS_FOLDER}/`,
    ),
  }
}

export function describeFolder(
  files: readonly RootFile[],
): Pick<ShakenStatus, 'certificates' | 'crls' | 'warnings'> {
  return {
    certificates: files.flatMap(({ name, certificates }) =>
      certificates.map((each) => ({
        file: name,
        subject: each.subject,
        expiresAt: isoTime(each.notAfterMs),
        root: isRoot(each),
      })),
    ),
    crls: files.flatMap(({ name, crls }) =>
      crls.map(({ issuer, size, nextUpdateMs }) => ({
        file: name,
        issuer,
        revoked: size,
        nextUpdate: Number.isFinite(nextUpdateMs) ? isoTime(nextUpdateMs) : undefined,
      })),
    ),
    warnings: files.flatMap(({ name, fault }) =>
      fault ? `${ROOTS_FOLDER}/${name} is skipped: ${fault}` : [],
    ),
  }
}
