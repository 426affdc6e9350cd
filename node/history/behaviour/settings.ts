import { flag, section, whole } from '../../setup/setting-types.js'

export const behaviourSettings = section({
  enabled: flag.default(true).describe('Keep profiles of callers and trunks, and judge by them.'),
  keepDays: whole(1, 365).default(60).describe('Days until an idle profile is dropped.'),
  mostProfiles: whole(1000, 100_000_000)
    .default(2_000_000)
    .describe('Profiles kept of each kind; beyond it the idlest are dropped.'),
  beginnerQuota: whole(1, 10_000)
    .default(2)
    .describe('Callees that a caller with no reputation may try before it counts against them.'),
  campaigns: section({
    wantedFlagged: whole(0, 10_000)
      .default(35)
      .describe('Of 10,000 wanted calls, how many the campaign check may expect to label or stop.'),
    wantedStopped: whole(0, 10_000).default(5).describe('How many of them it may expect to stop.'),
  }),
  rateLimit: section({
    callerPerHour: whole(0, 1_000_000)
      .default(40)
      .describe('Calls an hour from one caller; 0 for no limit.'),
    sourcePerHour: whole(0, 100_000_000)
      .default(0)
      .describe('Calls an hour from one trunk; 0 for no limit.'),
  }),
  durationTest: section({
    spamSeconds: whole(1, 3600).optional().describe('Mean length of spam calls; fitted if unset.'),
    wantedSeconds: whole(1, 3600)
      .optional()
      .describe('Mean length of wanted calls; fitted if unset.'),
    costRatio: whole(1, 100_000)
      .default(100)
      .describe('How many passed spam calls one stopped wanted call is worth.'),
    horizon: whole(10, 1_000_000).default(200).describe('Calls that one decision governs.'),
  }),
  outbound: section({
    enabled: flag.default(true).describe('Grey-list subscribers who start to spam.'),
    greyLevel: whole(1, 100).default(78).describe('The spam level that makes a subscriber grey.'),
    blackLevel: whole(1, 101)
      .default(82)
      .describe('The level that makes a grey subscriber black, if it lasts; 101 for never.'),
    greyPerHour: whole(1, 100_000)
      .default(12)
      .describe('Calls an hour that a grey subscriber may place to strangers.'),
    blackPerHour: whole(0, 100_000).default(0).describe('The same for a black subscriber.'),
  }),
})
