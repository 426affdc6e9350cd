import { createHash } from 'node:crypto'
import { gzipSync } from 'node:zlib'
import { Header } from 'tar'
import wavefile from 'wavefile'
import { readBackup } from '../../../node/care/backup/format.js'
import { Condition } from '../../../node/rules/cel/condition.js'
import { weightOf } from '../../../node/rules/cel/pattern.js'
import { RULE_LIMITS } from '../../../node/rules/rule.js'
import { readTurtle } from '../../../node/rules/turtle-reader.js'
import { FILES } from '../../../node/setup/folder.js'
import { allSettings } from '../../../node/setup/settings.js'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { variableName } from '../../../node/setup/variables.js'
import { readWav } from '../../../node/stages/audio-wav.js'
import { asFile } from '../scratch.js'
import type { Target } from '../target.js'

export const TURTLE = `@prefix vl: <urn:vouchline:rules#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
# A comment
[] a vl:UserRule ; vl:name "a\\u00e9"@en ; vl:event vl:Inbound ; vl:action vl:Reject ;
  vl:condition """score >= 60""" ; vl:priority 5 ; vl:enabled false ; rdfs:comment 'x' ;
  <urn:other> ( 1.5e3 _:b ) .
`
const CONDITIONS = [
  "score >= 60 && !(identity in ['verified']) || call.headers['subject'].contains(\"a\")",
  "call.caller.matches(r'^\\+1(900|976)\\d{7}$') ? recent.minutes(5).calls > 3 : false",
  "reasons.exists(r, r.check == 'list') && has(call.headers.via) && size({'a': -1.5}) + 1 > 0",
]
const SETTINGS = `domain: b.example # a comment
numbers: ["+1202555", +1303]
country: US
sip:
  listen: &a 127.0.0.1:5060
  outboundListen: *a
  proxies:
    - 192.0.2.0/24
screening: { deadlineMs: 150, weights: { reputation: 50 } }
`

/** Gives the text to every setting at once, as the environment would. */
function readValues(text: string) {
  const variables = allSettings().map(({ path }) => [variableName(path), text])
  try {
    return parseSettings(SETTINGS, 'vouchline.yaml', Object.fromEntries(variables))
  } catch (error) {
    // No text suits them all.
    if (error.code === 'invalid-settings') return true
    throw error
  }
}

function wav(channels: number, rate: number, depth: string, change = (_) => {}) {
  const file = new wavefile.WaveFile()
  const samples = Array.from({ length: 48 }, (_, at) => (depth === '32f' ? 0.5 : 200) * (at % 2))
  file.fromScratch(channels, rate, depth, samples)
  change(file)
  return Buffer.from(file.toBuffer())
}

const MANIFEST = JSON.stringify({
  format: 1,
  domain: 'b.example',
  createdAt: '2030-01-01T00:00:00Z',
  moved: [{ setting: ['http', 'key'], from: '/a', to: 'a' }],
  warnings: [],
})
const ROWS = '["lists","a b",{"addedMs":1}]\n["meta","format",1]\n'

/** A tar file with a true seal, so that what is in it gets read. */
function archive(manifest: string | Buffer, rows: string | Buffer) {
  const files = [FILES.settings, FILES.keys, FILES.adminToken].map((name) => [`files/${name}`, 'a'])
  const entries = [['vouchline-backup.json', manifest], ...files, ['store/0.jsonl', rows]]
  const seal = createHash('sha256')
  for (const [name, content] of entries)
    seal.update(`${name}\0${Buffer.byteLength(content)}\0`).update(content)
  const blocks = [...entries, ['seal.sha256', seal.digest('hex')]].flatMap(([path, content]) => {
    const [block, bytes] = [Buffer.alloc(512), Buffer.from(content)]
    new Header({ path, size: bytes.length, type: 'File', mtime: new Date(0) }).encode(block)
    return [block, bytes, Buffer.alloc(-bytes.length & 511)]
  })
  return Buffer.concat([...blocks, Buffer.alloc(1024)])
}

const readTar = (tar: Buffer) => readBackup(asFile(gzipSync(tar, { level: 1 })))
const backup = (name: string, seed: string | Buffer, read: (bytes: Buffer) => unknown): Target => ({
  name: `backup ${name}`,
  seeds: [seed],
  read: (_, bytes) => read(bytes),
  effort: 0.2,
})

export const fileTargets: Target[] = [
  {
    name: 'rules turtle',
    seeds: [TURTLE],
    read: (_, bytes) => readTurtle(bytes),
    mostBytes: RULE_LIMITS.fileBytes,
  },
  {
    name: 'rules condition',
    seeds: CONDITIONS,
    read: (text) => new Condition(text),
    mostBytes: RULE_LIMITS.conditionLength,
  },
  {
    name: 'rules pattern weight',
    seeds: ['(?i)^(a|[^\\]b-é[:alpha:]]{2,5})+\\Qx\\E\\p{Greek}\\x{41}$'],
    read: weightOf,
    mostBytes: RULE_LIMITS.conditionLength,
  },
  {
    name: 'settings file',
    seeds: [SETTINGS],
    read: (text) => parseSettings(text, 'vouchline.yaml'),
    effort: 0.2,
  },
  {
    name: 'settings values',
    seeds: [
      '15',
      '0.5',
      'true',
      '[::1]:5060',
      '192.0.2.0/24',
      'https://a.example/a',
      'a@a.example',
    ],
    read: readValues,
    effort: 0.05,
    mostBytes: 16_384,
  },
  {
    name: 'wav',
    seeds: [
      wav(1, 8000, '16', (file) => file.setTag('INAM', 'a')),
      wav(2, 16_000, '32f', (file) => file.setCuePoint({ position: 1, label: 'a' })),
      wav(1, 8000, '8', (file) => file.toRIFX()),
      wav(1, 8000, '16', (file) => file.toMuLaw()),
    ],
    read: (_, bytes) => readWav(bytes),
  },
  backup('gzip', gzipSync(archive(MANIFEST, ROWS)), (bytes) => readBackup(asFile(bytes))),
  backup('tar', archive(MANIFEST, ROWS), readTar),
  backup('manifest', MANIFEST, (bytes) => readTar(archive(bytes, ROWS))),
  backup('rows', ROWS, (bytes) => readTar(archive(MANIFEST, bytes))),
]
