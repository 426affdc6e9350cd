import type { Command } from 'commander'
import type { Lesson } from '../../node/history/past-calls.js'
import type { CallRow } from '../../node/history/records/call-row.js'
import { counted } from '../../protocol/text.js'
import { Reading, type ReadingOptions, recordCommand, showProgress } from '../call-records.js'
import { withNode } from '../input.js'
import { print, warn } from '../output.js'

export function learn(program: Command): void {
  recordCommand(program, 'learn', "seed the node's history with past calls").action(
    async (files: string[], options: ReadingOptions) => {
      const reading = new Reading(files, options)
      const lesson = await teach(options.dir, reading).finally(showProgress)
      const { describeFile } = await import('../../node/replay/wording.js')
      const { learnt, duplicates, future, old } = lesson
      print(options, { ...lesson, files: reading.files, skipped: reading.skipped }, () => [
        ...reading.files.map(describeFile),
        `${counted(learnt, 'call')} learnt, ${duplicates} already known`,
      ])
      if (future > 0)
        warn(`left out ${counted(future, 'call')} from the future; check --time-zone and the clock`)
      if (old > 0)
        warn(`${old} of the calls learnt are older than behaviour.keepDays, and count for little`)
    },
  )
}

async function teach(dir: string, reading: Reading): Promise<Lesson> {
  const [{ NodeFolder }, { MOST_PAST_CALLS }] = await Promise.all([
    import('../../node/setup/folder.js'),
    import('../../node/history/past-calls.js'),
  ])
  const calls = await reading.calls(await new NodeFolder(dir).settings())
  // The files are read through before the first call comes, and the node is not held meanwhile.
  let next = await calls.next()
  return withNode(dir, async (node) => {
    const sum = { learnt: 0, duplicates: 0, future: 0, old: 0 }
    for (let continued = false; !next.done; continued = true) {
      const batch: CallRow[] = []
      for (; !next.done && batch.length < MOST_PAST_CALLS; next = await calls.next())
        batch.push(next.value)
      const lesson = await node.request<Lesson>('POST', '/v1/history', {
        query: { continued },
        body: { calls: batch },
      })
      for (const key of ['learnt', 'duplicates', 'future', 'old'] as const) sum[key] += lesson[key]
      showProgress(`${counted(sum.learnt, 'call')} learnt`)
    }
    return sum
  })
}
