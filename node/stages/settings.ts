import { parseDomain } from '../../protocol/domain.js'
import { MOST_WORK } from '../../protocol/puzzle.js'
import { parsedBy } from '../../protocol/schema.js'
import { MOST_CREDITS } from '../../protocol/stake.js'
import { listOf, oneOf, section, whole } from '../setup/setting-types.js'

export const stageSettings = section({
  skip: listOf(oneOf(['stake', 'puzzle', 'audio']), 3)
    .default([])
    .describe('Stages that inbound calls never get.'),
  delay: section({
    seconds: whole(1, 3600).default(60).describe('How long a delayed caller must wait.'),
    passHours: whole(1, 720)
      .default(24)
      .describe('For how long after the wait that caller gets through.'),
  }),
  puzzle: section({
    work: whole(8, MOST_WORK).default(18).describe('The bits that a caller must search.'),
    solveMs: whole(100, 30_000)
      .default(3000)
      .describe("How long a subscriber's call may wait for a solution."),
  }),
  consent: section({
    methods: listOf(oneOf(['INVITE', 'MESSAGE', 'SUBSCRIBE']), 3)
      .default([])
      .describe("The requests that wait for the callee's consent when no other stage can be run."),
    mostPending: whole(1, 500).default(50).describe('The open requests that one callee can have.'),
    pendingDays: whole(1, 90).default(7).describe('How long a request waits for an answer.'),
    keepDays: whole(1, 3650).default(365).describe('How long an approval or refusal holds.'),
  }),
  stake: section({
    most: whole(1, MOST_CREDITS).default(100).describe('The most credits staked on one call.'),
    dailyCap: whole(1, MOST_CREDITS)
      .default(1000)
      .describe("The most credits that one member can win from one day's calls."),
    except: listOf(parsedBy(parseDomain), 1000)
      .default([])
      .describe('Members that are given no stakes, and whose stakes are not taken.'),
    keepDays: whole(60, 3650).default(400).describe('How long statements are kept.'),
  }),
})
