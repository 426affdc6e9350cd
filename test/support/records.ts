import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { readCallRecords } from '../../node/history/records/read-records.js'
import { scratch } from './scratch.js'

export const HOME = { domain: 'b.example', numbers: ['+1202555'], country: 'US' } as const
export const HEADER = 'time,caller,callee,source,status,duration,ended_by,report'

export function recordFile(content: string | string[] | Buffer, name = 'calls.csv') {
  const path = join(scratch(), name)
  writeFileSync(path, Array.isArray(content) ? `${content.join('\n')}\n` : content)
  return path
}

/** Reads files with these contents, and gives the calls with all that was said of them. */
export async function readFiles(contents: (string | string[] | Buffer)[], options = {}) {
  const read = { calls: [], skipped: [], notes: [], formats: [] }
  const calls = readCallRecords(
    contents.map((content) => recordFile(content)),
    {
      home: HOME,
      onSkip: ({ line, reason }) => read.skipped.push({ line, reason }),
      onNote: (note) => read.notes.push(note),
      onFile: ({ format }) => read.formats.push(format),
      ...options,
    },
  )
  for await (const call of calls) {
    read.calls.push({ ...call, time: new Date(call.timeMs).toISOString().replace('.000', '') })
  }
  return read
}

export function readRecords(content: string | string[] | Buffer, options = {}) {
  return readFiles([content], options)
}
