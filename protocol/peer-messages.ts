import { z } from 'zod'

/** The libp2p protocol of the one long-lived stream between two members. */
export const LINK_PROTOCOL = '/vouchline/link/1'
export const MOST_FRAME_BYTES = 256 * 1024

/**
 * Each frame is a varint length and a JSON object: a request has `method` and `id`, a notice has
 * only `method`, and a reply has `re`. Unknown fields are ignored throughout.
 */
export const frameSchema = z.union([
  z.object({ method: z.string().max(64), id: z.int().optional(), body: z.unknown().optional() }),
  z.object({ re: z.int(), error: z.string().max(64).optional(), body: z.unknown().optional() }),
])
export type Frame = z.infer<typeof frameSchema>

export interface PeerMethod<Request, Reply> {
  name: string
  request: z.ZodType<Request>
  reply: z.ZodType<Reply>
}

export function peerMethod<Request, Reply>(
  name: string,
  request: z.ZodType<Request>,
  reply: z.ZodType<Reply>,
): PeerMethod<Request, Reply> {
  return { name, request, reply }
}

export const LONGEST_ITEM = 100 * 1024
const greeting = z.object({
  /** DER, in base64. */
  certificate: z.string().max(LONGEST_ITEM),
  /** New at each start, so that a link left over from before can be told from a live one. */
  boot: z.string().max(64),
  /** The sender's signed address, so that it can be dialled again however soon the link ends. */
  address: z.string().max(LONGEST_ITEM).optional(),
  /** A query waits for this link, or the dialler has no other. A full node makes room for it. */
  urgent: z.boolean().optional(),
})
export type Greeting = z.infer<typeof greeting>

export const REFUSALS = [
  'not-joined',
  'lapsed',
  'foreign',
  'wrong-peer',
  'outdated',
  'revoked',
  'full',
] as const
export type Refusal = (typeof REFUSALS)[number]

/** The first request on a link. Nothing else is served before it has been accepted. */
export const HELLO = peerMethod(
  'hello',
  greeting,
  z.union([greeting, z.object({ refused: z.string().max(64), crl: z.string().optional() })]),
)

/** Any reply shows that the peer is alive, even that of one that does not know the method. */
export const PING = peerMethod('ping', z.unknown(), z.unknown())

export const CRL = peerMethod(
  'crl',
  z.object({ after: z.int() }),
  z.object({ pem: z.string().optional() }),
)

/** A letter for the kind, 8 hex digits of Unix time, and 32 of a hash of the content. */
export const ITEM_ID_LENGTH = 41
const itemId = z.string().regex(/^[a-z][\da-f]{40}$/)
const idPrefix = z.string().regex(/^[a-z][\da-f]{0,40}$/)
const fingerprint = z.string().max(48)

export const MOST_NEWS = 1000
/** A notice of what the sender has newly stored. */
export const NEWS = peerMethod(
  'news',
  z.object({
    ids: z.array(itemId).max(MOST_NEWS),
    /** The number of the sender's CRL. */
    crl: z.int(),
    /** The sender may hold more than it has announced on this link. */
    behind: z.boolean().optional(),
    /** The sender gets its news on other links. It holds until the next notice. */
    quiet: z.boolean().optional(),
  }),
  z.unknown(),
)
export type News = z.infer<typeof NEWS.request>

export const MOST_RANGES = 16
export const MOST_IDS_IN_RANGE = 48
/** Compares sets of items. The reply opens up each range whose fingerprint differs. */
export const COMPARE = peerMethod(
  'compare',
  z.object({ ranges: z.array(z.tuple([idPrefix, fingerprint])).max(MOST_RANGES) }),
  z.object({
    ids: z.array(itemId).max(MOST_RANGES * MOST_IDS_IN_RANGE),
    ranges: z.array(z.tuple([idPrefix, fingerprint])).max(MOST_RANGES * 16),
  }),
)

export const MOST_FETCHED = 100
/** The reply leaves out items that are gone, and stops early where they would not fit a frame. */
export const FETCH = peerMethod(
  'fetch',
  z.object({ ids: z.array(itemId).max(MOST_FETCHED) }),
  z.object({ items: z.array(z.tuple([itemId, z.string().max(LONGEST_ITEM)])).max(MOST_FETCHED) }),
)
