const LOCAL = new Set([
  'membership',
  'item-bodies',
  'item-entries',
  'item-slots',
  'caller-dossiers',
  'domain-dossiers',
  'rater-records',
  'call-blocks',
  'call-marks',
])
const PASSING = new Set(['processes', 'onward-passes', 'challenge-excuses'])

/** Whether each process keeps the table to itself, even where the store is shared. */
export function isLocalTable(name: string): boolean {
  return LOCAL.has(name) || name.startsWith('local-')
}

/** Whether the table means something only to running processes, so that no backup or move takes it. */
export function isPassingTable(name: string): boolean {
  return PASSING.has(name)
}
