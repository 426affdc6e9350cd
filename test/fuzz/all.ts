import { targets as doors } from './doors/index.js'
import { targets as parsers } from './targets/index.js'

export { close } from './doors/index.js'

/** For the quick run. The long one keeps them apart, so that a node's timers add to no parser's time. */
export const targets = [...parsers, ...doors]
