/** What scripts may rely on. */
export const EXIT = {
  done: { code: 0, meaning: 'The command did its work, even if it skipped some rows or warned.' },
  failed: {
    code: 1,
    meaning:
      'It could not: bad usage, bad input, or a node that refuses. The cause is on standard error.',
  },
  unwell: {
    code: 2,
    meaning:
      '`doctor` found a fault, or `doctor --strict` or `status --check` a fault or a warning.',
  },
  stopped: { code: 3, meaning: '`status --check` found the node stopped.' },
} as const
