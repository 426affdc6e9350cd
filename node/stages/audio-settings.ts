import { parseIp } from '../../protocol/ip.js'
import {
  filePath,
  flag,
  listenAddress,
  listOf,
  network,
  oneOf,
  section,
  whole,
  written,
} from '../setup/setting-types.js'

export const AUDIO_TESTS = ['code', 'sum', 'voice'] as const
export type AudioTest = (typeof AUDIO_TESTS)[number]

/** Below it are the system's own services, to which no caller may have audio sent. */
export const LOWEST_MEDIA_PORT = 1024

export interface PortRange {
  first: number
  last: number
}

function readPorts(text: string): PortRange | undefined {
  const [first = 0, last = 0] = /^(\d{4,5}) ?- ?(\d{4,5})$/.exec(text)?.slice(1).map(Number) ?? []
  return first >= LOWEST_MEDIA_PORT && last >= first + 3 && last <= 65535
    ? { first, last }
    : undefined
}

export const challengeSettings = section({
  enabled: flag.default(true).describe('Whether callers can be sent to an audio challenge.'),
  listen: listenAddress
    .optional()
    .describe('Where challenges are answered. By default, a free port on the host of sip.listen.'),
  announce: written('an IP address', (text) => parseIp(text)?.toString())
    .optional()
    .describe('The address that others reach the challenge at, if it is not the one listened on.'),
  tests: listOf(oneOf(AUDIO_TESTS), AUDIO_TESTS.length)
    .refine((tests) => tests.length > 0, `name at least one of ${AUDIO_TESTS.join(', ')}`)
    .default([...AUDIO_TESTS])
    .describe('The tests that a caller may pass by.'),
  unanswered: oneOf(['hang-up', 'ring'])
    .default('hang-up')
    .describe('What becomes of a caller who neither keys nor says anything.'),
  connect: oneOf(['bridge', 'refer'])
    .default('bridge')
    .describe('How a caller who passes reaches the callee.'),
  onward: listenAddress
    .refine(({ port }) => port > 0, 'give the port that the proxy listens on')
    .optional()
    .describe('The proxy that takes calls that have passed. By default, the one that sent them.'),
  mediaAddresses: listOf(network, 1000)
    .optional()
    .describe('The addresses with which audio may be exchanged. By default, sip.proxies.'),
  mediaPorts: written('a range of four or more ports above 1023, such as 20000-20999', readPorts)
    .optional()
    .describe('The UDP ports for audio. By default, any that are free.'),
  prompts: filePath.optional().describe('A folder of WAV files that replace the prompts.'),
  maxCalls: whole(1, 2000).default(200).describe('The most challenges at once.'),
  maxSeconds: whole(5, 600).default(90).describe('The longest that a challenge may take.'),
  maxBridged: whole(1, 2000)
    .default(200)
    .describe('While this many passed calls run through the node, no more are challenged.'),
  maxBridgedMinutes: whole(1, 1440)
    .default(360)
    .describe('The longest that a passed call may run through the node.'),
  rememberDays: whole(0, 365)
    .default(30)
    .describe('How long a caller who passed is not challenged again by the same callee.'),
})
