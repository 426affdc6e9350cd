import { section } from '../setup/setting-types.js'

export const challengeSettings = section({})
