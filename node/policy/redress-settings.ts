import { section, whole, written } from '../setup/setting-types.js'

/** These go into quoted strings and between angle brackets, in a list that semicolons divide. */
const webAddress = written('a web address such as https://a.example/blocked', (text) =>
  text.length <= 200 && /^https?:\/\/[\w.~:/?#[\]@!&'()*+=%-]+$/.test(text) && URL.canParse(text)
    ? text
    : undefined,
)
const baseAddress = written('a web address such as https://node.a.example', (text) =>
  webAddress.safeParse(text).success && !/[?#@]/.test(text)
    ? text.replace(/(?<!\/)\/+$/, '')
    : undefined,
)
const email = written('an address such as help@a.example', (text) =>
  /^[\w.+'-]{1,64}@[\w.-]{1,190}$/.test(text) ? text : undefined,
)
const tel = written(
  'a number such as +12025550100',
  (text) => /^\+\d{7,15}$/.exec(text.replace(/[ ().-]/g, ''))?.[0],
)
const name = written('one line of up to 100 characters', (text) =>
  /^\P{Cc}{1,100}$/u.test(text) ? text : undefined,
)

export const redressSettings = section({
  publicUrl: baseAddress
    .optional()
    .describe("Where callers reach this node's /v1/redress routes; by default its HTTP address."),
  contact: section({
    name: name.optional().describe('Who answers for a rejection; by default the domain.'),
    url: webAddress.optional().describe('A page where a rejected caller can object.'),
    email: email.optional().describe('Where to object by mail; with no contact, postmaster.'),
    tel: tel.optional().describe('Where to object by telephone.'),
  }),
  keepDays: whole(1, 365).default(30).describe('How long a report and its recording are queued.'),
  recordingMegabytes: whole(0, 100_000)
    .default(500)
    .describe('The room for all recordings together; 0 takes none.'),
})
