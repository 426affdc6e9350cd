import { rmSync } from 'node:fs'
import { onTestFinished } from 'vitest'
import { NodeFolder } from '../../../node/setup/folder.js'
import { openStore } from '../../../node/setup/open-store.js'
import { scratch } from '../../support/scratch.js'

/** One process's folder. Its store is Level until it is opened with a URL. */
export function place(store?: string, domain = 'b.example') {
  const folder = new NodeFolder(scratch())
  const logged: string[] = []
  const note = (facts, message) => logged.push(`${message} ${JSON.stringify(facts)}`)
  const log = { info: note, warn: note, error: note }
  const dir = folder.path('store')
  return {
    folder,
    dir,
    logged,
    async open(url = store, isServing = true) {
      const opened = await openStore(folder, { store: url, domain }, log, isServing)
      onTestFinished(() => opened.close())
      return opened
    },
    /** The next opening has only the database to go by. */
    forget: () => rmSync(dir, { recursive: true, force: true }),
  }
}

/** An open store with a table `t`, whose outside changes are listed as [key, before, now]. */
export async function watched(where: ReturnType<typeof place>, url?: string) {
  const store = await where.open(url)
  const heard = []
  const table = store.table('t', {
    cached: 100,
    onChange: (key, before) => heard.push([key, before, table.get(key)]),
  })
  const put = (rows: Record<string, unknown>) => {
    for (const [key, value] of Object.entries(rows)) table.update(key, () => value)
    return store.commit()
  }
  const rows = async () => {
    const found = {}
    for await (const [key, value] of table.scan()) found[key] = value
    return found
  }
  return { ...where, store, table, heard, put, rows }
}
