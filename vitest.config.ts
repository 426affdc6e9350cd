import { defineConfig } from 'vitest/config'

const patience = {
  // It only ends a hang. A test that runs the command a dozen times takes a minute on a busy machine.
  testTimeout: 120_000,
  hookTimeout: 60_000,
  expect: { poll: { timeout: 20_000, interval: 25 } },
}
const suite = (name: string) => ({
  test: { name, include: [`test/${name}/**/*.test.ts`], ...patience },
})

export default defineConfig({
  test: {
    // Many tests wait on timers and sockets, so two cores keep three of them busy.
    maxWorkers: 3,
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{interop,conformance,browser,package}/**'],
          // Loading the node takes each file longer than most take to run.
          isolate: false,
          restoreMocks: true,
          setupFiles: ['test/support/seed.ts'],
          ...patience,
        },
      },
      suite('interop'),
      suite('conformance'),
      suite('browser'),
      suite('package'),
    ],
  },
})
