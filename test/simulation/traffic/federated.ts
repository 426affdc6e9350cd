import { newPlayer, Score, type Traffic } from './play.js'

/**
 * Plays several domains on one clock, each report reaching the others' ledgers at once, as it
 * would over the overlay. The members have the class `membership`. Gives the first domain's score.
 */
export async function playFederated(all: Traffic[]) {
  const players = await Promise.all(all.map((traffic) => newPlayer(traffic)))
  const ledgers = players.map(({ services }) => services.reputation.ledger)
  const enter = ledgers.map((ledger) => ledger.report.bind(ledger))
  players.forEach(({ services }, own) => {
    const { directory } = services.federation
    directory.activeCount = () => all.length
    directory.member = (domain) =>
      all.some(({ name }) => name === domain)
        ? { domain, class: 'membership', status: 'active' }
        : undefined
    ledgers[own].report = (...report) => {
      for (const each of enter) each(...report)
    }
  })
  const calls = all
    .flatMap(({ rows }, domain) => rows.map((row) => ({ row, domain })))
    .sort((one, other) => one.row.timeMs - other.row.timeMs)
  const score = new Score()
  for (const { row, domain } of calls) {
    for (const player of players) await player.advanceTo(row.timeMs)
    const verdict = await players[domain].play(row)
    if (domain === 0 && row.callee.startsWith(all[0].range)) score.add(row, verdict)
  }
  for (const player of players) await player.close()
  return score
}
