import type { Command } from 'commander'
import { AREAS, LEVELS, needsAttention } from '../../node/diagnosis/finding.js'
import type { Diagnosis } from '../../node/doctor.js'
import { counted } from '../../protocol/text.js'
import { EXIT } from '../exit-codes.js'
import { type CommonOptions, folderCommand } from '../input.js'
import { explainFailure, print, table } from '../output.js'

export function doctor(program: Command): void {
  folderCommand(
    program,
    'doctor',
    'check settings, files, clock, store, certificates, ports and peers',
  )
    .option('--strict', `exit with ${EXIT.unwell.code} on a warning too, not only on a fault`)
    .action(async (options: CommonOptions & { strict?: boolean }) => {
      const { diagnose } = await import('../../node/doctor.js')
      const diagnosis = await diagnose(options.dir, { explain: explainFailure })
      const ok = !diagnosis.findings.some((each) =>
        options.strict ? needsAttention(each) : each.level === 'fault',
      )
      print(options, { ok, ...diagnosis }, describe)
      // A node that hangs leaves its connection open, which must not keep this waiting.
      process.stdout.write('', () => process.exit(ok ? EXIT.done.code : EXIT.unwell.code))
    })
}

function describe({ running, findings, unchecked }: Diagnosis): string[] {
  const rows = AREAS.flatMap((area) => {
    const own = findings
      .filter((each) => each.area === area)
      .sort((a, b) => LEVELS.indexOf(b.level) - LEVELS.indexOf(a.level))
    const lines = own.map(({ level, message }) => [
      area,
      level === 'fault' ? 'FAULT' : level,
      message,
    ])
    if (own.some(needsAttention)) return lines
    return [
      unchecked.includes(area) ? [area, 'skipped', 'mend the faults first'] : [area, 'ok', ''],
      ...lines,
    ]
  })
  const count = (level: string): string =>
    counted(findings.filter((each) => each.level === level).length, level)
  const state = running === undefined ? '' : ` The node is ${running ? 'running' : 'stopped'}.`
  const lines = table(
    rows.map(([area, ...rest], at) => [area === rows[at - 1]?.[0] ? '' : area, ...rest]),
  )
  return [...lines, '', `${count('fault')}, ${count('warning')}.${state}`]
}
