import { isDeepStrictEqual } from 'node:util'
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
  const { folder, settings, env, shaken, audioDesk, identities, tokens } = services
  const reloader = new Reloader(settings, read, env, afterwards)
  reloader.include(
    async (next) => void at(folder.path('settings'), () => checkWeights(next)),
    (next) => shaken.prepareReload(next),
    (next) => audioDesk.prepareReload(next),
    async (next) => {
      const [hasNewCards, hasNewCallers] = [
        !isDeepStrictEqual(next.scorecards, settings.scorecards),
        !isDeepStrictEqual(whoCalls(next), whoCalls(settings)),
      ]
      return () => {
        if (hasNewCards) identities.cardIssuer.forget()
        // As after a start: calls that went unrecorded a moment ago must not be denied.
        if (hasNewCallers) identities.placedCalls.doubt()
      }
    },
    async () => {
      const token = await folder.adminToken()
      return () => tokens.useFolderToken(token)
    },
  )
  return reloader
}

/** What decides whether an outbound call is heard, and whose it is. */
function whoCalls({ numbers, aliases, country, sip }: Settings): unknown[] {
  return [numbers, aliases, country, sip.proxies]
}
