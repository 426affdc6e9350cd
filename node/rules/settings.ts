import { section, whole } from '../setup/setting-types.js'

export const ruleSettings = section({
  domainSteps: whole(1000, 2_000_000)
    .default(200_000)
    .describe("The work that the domain's rules may do on one call; one rule may use half."),
  subscriberSteps: whole(1000, 2_000_000)
    .default(50_000)
    .describe("The same for a subscriber's rules."),
})
