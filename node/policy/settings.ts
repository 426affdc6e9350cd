import { section, whole } from '../setup/setting-types.js'

export const policySettings = section({
  bands: section({ label: whole(1, 100).default(50), reject: whole(1, 101).default(85) }).refine(
    ({ label, reject }) => label < reject,
    'label must be below reject',
  ),
})
