#!/usr/bin/env node
import { codeOf } from '../protocol/errors.js'
import { EXIT } from './exit-codes.js'
import { explainFailure } from './output.js'
import { createProgram } from './program.js'

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error) => process.exit(codeOf(error) === 'EPIPE' ? 0 : 1))

try {
  await createProgram().parseAsync()
} catch (error) {
  process.stderr.write(`vouchline: ${explainFailure(error)}\n`)
  process.exitCode = EXIT.failed.code
}
