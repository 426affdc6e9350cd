import type { Target } from './target.js'

const seeds = ['name = 12; other = 3']

/** Faults of each kind, which show that the harness finds them. */
export const targets: Target[] = [
  { name: 'linear', seeds, read: (text) => text.split(';').map((pair) => pair.split('=')) },
  { name: 'quadratic', seeds, read: (text) => text.replace(/\s+$/, '') },
  {
    name: 'crash',
    seeds,
    read: (text) => text.split(';').map((pair) => pair.split('=')[1].trim()),
  },
  { name: 'abort', seeds, read: (text) => text.includes('=') || process.exit(3) },
  {
    name: 'hang',
    seeds,
    read(text) {
      let at = 0
      while (text[at] !== ';') at = (at + 1) % text.length
      return at
    },
  },
]
