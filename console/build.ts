import { copyFile, readFile, writeFile } from 'node:fs/promises'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'

const BUNDLED = ['preact', 'uplot']
const fromRoot = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url))

await build({
  entryPoints: { app: fromRoot('console/main.tsx') },
  outdir: fromRoot('dist/console'),
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['es2022', 'chrome111', 'firefox121', 'safari16.4'],
  banner: { js: `/* Includes ${BUNDLED.join(' and ')}; see licences.txt. */` },
  logLevel: 'warning',
})
for (const name of ['index.html', 'icon.svg']) {
  await copyFile(fromRoot(`console/${name}`), fromRoot(`dist/console/${name}`))
}
const licences = BUNDLED.map(
  async (name) => `${name}\n\n${await readFile(fromRoot(`node_modules/${name}/LICENSE`), 'utf8')}`,
)
await writeFile(fromRoot('dist/console/licences.txt'), (await Promise.all(licences)).join('\n\n'))
