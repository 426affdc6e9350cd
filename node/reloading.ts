import { at } from '../protocol/errors.js'
import { checkWeights } from './screening/judge.js'
import type { Services } from './services.js'
import { Reloader } from './setup/reload.js'
import type { Settings } from './setup/settings.js'

/** A reloader that checks and loads all that the services did at their start. */
export function reloaderFor(
  services: Services,
  read: () => Promise<Settings>,
  afterwards?: () => Promise<void>,
): Reloader {
  const { folder, settings, env, shaken, audioDesk, tokens } = services
  const reloader = new Reloader(settings, read, env, afterwards)
  reloader.include(
    async (next) => void at(folder.path('settings'), () => checkWeights(next)),
    (next) => shaken.prepareReload(next),
    (next) => audioDesk.prepareReload(next),
    async () => {
      const token = await folder.adminToken()
      return () => tokens.useFolderToken(token)
    },
  )
  return reloader
}
