import { section } from '../setup/setting-types.js'

export const stageSettings = section({})
