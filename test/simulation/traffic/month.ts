import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'
import { readCallRecords } from '../../../node/history/records/read-records.js'
import { parseSettings } from '../../../node/setup/settings-file.js'
import { dataPath } from '../../support/public-data.js'
import type { Row } from './world.js'

/** The public month, read as `replay` reads it. Its classes are joined on afterwards, for scoring. */
export async function publicMonth() {
  const path = dataPath('traffic/month.csv')
  const [name, range] = ['a.example', '+1202555']
  const home = parseSettings(`domain: ${name}\nnumbers: "${range}"\ncountry: US`, '')
  const labelled: { class: string }[] = parse(readFileSync(path), { columns: true })
  const rows: Row[] = []
  for await (const row of readCallRecords([path], { home }))
    rows.push({ ...row, class: labelled[row.row - 1].class })
  return { name, range, rows }
}
