// Tells speech from background by loudness alone (Quittek et al., §5). Times are in 20 ms frames.

/** Below this, in dB over one step of a 16-bit sample, a line counts as silent: about -60 dBov. */
const SILENCE_DB = 30
/** What stays loud for this long with no dip is background: speech dips between its syllables. */
const BACKGROUND_FRAMES = 50
/** Anything shorter is a click or a knock. */
const SHORTEST_WORD = 6
const LONGEST_PAUSE = 30
const LONGEST_ECHO_DELAY = 40
const LOUD_WITHIN_DB = 15
const ECHO_SPREAD_DB = 2
const ECHO_SHARE = 0.5

export interface Stretch {
  start: number
  /** The first frame after it. */
  end: number
}

/** How far above the background a word rises, at its edges and at its peak. */
export interface Loudness {
  edgeDb: number
  peakDb: number
  /** A level that it must reach as well. */
  leastDb?: number
}

/** May be the caller, or may be voices around them. */
export const FAINT: Loudness = { edgeDb: 4, peakDb: 9 }
/** More than a crowd's murmur swells. */
export const CLEAR: Loudness = { edgeDb: 9, peakDb: 16 }

/** Where there is talk, given each frame's power. Short pauses are part of it. */
export function findTalk(
  powers: readonly number[],
  { edgeDb, peakDb, leastDb = 0 }: Loudness,
): Stretch[] {
  const levels = levelsOf(powers)
  const floor = background(levels)
  const talk: Stretch[] = []
  let start = 0
  let hasPeaked = false
  for (let frame = 0; frame <= levels.length; frame++) {
    const level = levels[frame] ?? 0
    const rise = level - (floor[frame] ?? 0)
    if (rise >= edgeDb && level >= leastDb - (peakDb - edgeDb)) {
      hasPeaked ||= rise >= peakDb && level >= leastDb
      continue
    }
    if (hasPeaked && frame - start >= SHORTEST_WORD) {
      const last = talk.at(-1)
      if (last && start - last.end <= LONGEST_PAUSE) last.end = frame
      else talk.push({ start, end: frame })
    }
    start = frame + 1
    hasPeaked = false
  }
  return talk
}

/** The level that the loudest twentieth of the frames reach. */
export function ceilingOf(powers: readonly number[]): number {
  return quantile(levelsOf(powers), 0.95)
}

export function lengthOf(talk: readonly Stretch[]): number {
  return talk.reduce((sum, { start, end }) => sum + end - start, 0)
}

/**
 * Takes out the prompt's own echo, as from a speakerphone. There is one where, at some delay, most
 * of the loud frames come back weaker by one and the same amount.
 */
export function withoutEcho(played: readonly number[], heard: readonly number[]): number[] {
  const [sent, back] = [levelsOf(played), levelsOf(heard)]
  const loud = Math.max(...sent) - LOUD_WITHIN_DB
  let echo = { share: 0, delay: 0, lossDb: 0 }
  for (let delay = 0; delay <= LONGEST_ECHO_DELAY; delay++) {
    const losses: number[] = []
    for (let at = 0; at + delay < back.length; at++) {
      const level = sent[at] ?? 0
      if (level >= loud) losses.push(level - (back[at + delay] ?? 0))
    }
    const lossDb = quantile(losses, 0.5)
    const share =
      losses.filter((each) => Math.abs(each - lossDb) <= ECHO_SPREAD_DB).length / losses.length
    if (share > echo.share && lossDb > 0) echo = { share, delay, lossDb }
  }
  if (echo.share < ECHO_SHARE) return [...heard]
  const quiet = quantile(heard, 0.15)
  return heard.map((power, at) => {
    const around = sent.slice(Math.max(0, at - echo.delay - 3), Math.max(0, at - echo.delay + 3))
    const isEcho = (back[at] ?? 0) <= Math.max(...around) - echo.lossDb + 2 * ECHO_SPREAD_DB
    return isEcho ? Math.min(power, quiet) : power
  })
}

function levelsOf(powers: readonly number[]): number[] {
  return smooth(powers).map((power) => Math.max(SILENCE_DB, 10 * Math.log10(power)))
}

function quantile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.floor(share * values.length)] ?? 0
}

/** The median of five frames, which drops peaks and holes of up to two. */
function smooth(values: readonly number[]): number[] {
  return values.map((_, at) => {
    const near = values.slice(Math.max(0, at - 2), at + 3).sort((a, b) => a - b)
    return near[near.length >> 1] ?? 0
  })
}

/**
 * A morphological opening: the highest level that was kept up for a whole window around each frame.
 * It follows noise that drifts, starts or stops, and passes under words.
 */
function background(levels: readonly number[]): number[] {
  const width = Math.min(BACKGROUND_FRAMES, levels.length)
  const floor = levels.map(() => 0)
  for (let start = 0; start + width <= levels.length; start++) {
    let least = Infinity
    for (let at = start; at < start + width; at++) least = Math.min(least, levels[at] ?? 0)
    for (let at = start; at < start + width; at++) floor[at] = Math.max(floor[at] ?? 0, least)
  }
  return floor
}
