import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './command.js'

/** A path into the public test data, which is not part of this repository. */
export function dataPath(...parts: string[]) {
  const path = join(process.env.VOUCHLINE_TEST_DATA ?? join(ROOT, '../shared/data'), ...parts)
  if (existsSync(path)) return path
  throw new Error(`${path} is missing; set VOUCHLINE_TEST_DATA to the folder of public test data`)
}
