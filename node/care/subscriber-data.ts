import type { PersonalData } from '../runtime/personal-data.js'
import { topics } from '../runtime/personal-data.js'
import type { Demands } from '../subscribers/demands.js'
import type { Emergencies } from '../subscribers/emergency.js'
import type { Imports } from '../subscribers/importers/imports.js'
import { LIST_NAMES, type ListedEntry, type ListName, type Lists } from '../subscribers/lists.js'

interface Parts {
  lists: Lists
  imports: Imports
  demands: Demands
  emergencies: Emergencies
}

/** A person's lists and choices. Erasure also takes them off others' lists, but for `spared` ones. */
export function subscriberData(
  { lists, imports, demands, emergencies }: Parts,
  spared: readonly ListName[],
): PersonalData {
  return {
    async exportPerson(owner) {
      const byList: Record<string, ListedEntry[]> = {}
      for (const list of LIST_NAMES) {
        const { entries } = await lists.page({ owner, list }, { limit: Number.POSITIVE_INFINITY })
        if (entries.length > 0) byList[list] = entries
      }
      return topics({
        lists: byList,
        imports: (await imports.overview(owner)).imports,
        minimumScores: demands.get(owner),
        emergencyCallAt: emergencies.lastCallOf(owner),
      })
    },
    async erasePerson(address) {
      // First, since it waits for an import under way, which would fill the lists again.
      const records = await imports.forgetAll(address)
      const entries = await lists.erasePerson(address, spared)
      const hadDemand = demands.get(address) !== undefined
      await demands.set(address, undefined)
      await emergencies.sweep()
      return records + entries + Number(hadDemand)
    },
  }
}
