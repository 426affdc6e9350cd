import { defineConfig } from 'vitest/config'

const patience = {
  testTimeout: 60_000,
  hookTimeout: 60_000,
  expect: { poll: { timeout: 20_000, interval: 25 } },
}
const suite = (name: string) => ({
  test: { name, include: [`test/${name}/**/*.test.ts`], ...patience },
})

export default defineConfig({
  test: {
    maxWorkers: 2,
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{interop,conformance,browser,package}/**'],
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
