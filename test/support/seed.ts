import fc from 'fast-check'

// The same cases on every run. Set SEED to explore others, and RUNS for more of them.
fc.configureGlobal({
  seed: Number(process.env.SEED ?? 20261221),
  numRuns: Number(process.env.RUNS ?? 200),
})
