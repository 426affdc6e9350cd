/** The latest callee, and how many steps of one stride through the numbers led to it. */
export interface DiallingRun {
  callee: string
  stride?: number | undefined
  steps?: number | undefined
}

const LONGEST_STRIDE = 100

export function dialled(run: DiallingRun | undefined, callee: string): DiallingRun {
  if (!run) return { callee }
  if (run.callee === callee) return run
  const stride = Number.parseInt(callee, 10) - Number.parseInt(run.callee, 10)
  if (!(Math.abs(stride) <= LONGEST_STRIDE) || stride === 0) return { callee }
  // A dialler that counts by one skips the odd number, such as one that it could not send.
  const isNear = Math.abs(stride + (run.stride ?? 0)) === 3 && stride * (run.stride ?? 0) === 2
  const goesOn = stride === run.stride || isNear
  return { callee, stride, steps: goesOn ? (run.steps ?? 0) + 1 : 1 }
}
