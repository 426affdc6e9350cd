/** Writes the generated parts of the manual, and the JSON schema of vouchline.yaml. */
import { execFileSync } from 'node:child_process'
import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { generateFiles, ROOT } from './reference/files.js'

const files = await generateFiles()
for (const [name, content] of files) await writeFile(join(ROOT, name), content)
const biome = join(ROOT, 'node_modules/@biomejs/biome/bin/biome')
execFileSync(process.execPath, [biome, 'format', '--write', ...files.keys()], { cwd: ROOT })
process.stdout.write(`Wrote ${[...files.keys()].join(', ')}\n`)
