/** `npm run demo`: a small federation on loopback, and what it makes of some simulated calls. */
import {
  identityScenes,
  listScenes,
  originScenes,
  referralScenes,
  reputationScenes,
  revocationScenes,
} from './scenes.js'
import { Stage } from './stage.js'

const stage = await Stage.open()
try {
  const cast = {
    ca: stage.ca,
    a: await stage.admit('a.example', '+1202555', 'admission'),
    b: await stage.admit('b.example', '+1303555', 'admission'),
    c: await stage.admit('c.example', '+1312555', 'admission'),
    d: await stage.admit('d.example', '+1415555', 'membership'),
  }
  await stage.allLinked()
  console.log(
    'Four domains have joined one federation. The nodes are real; the calls are simulated.',
  )
  for (const scenes of [
    identityScenes,
    listScenes,
    referralScenes,
    reputationScenes,
    revocationScenes,
    originScenes,
  ])
    await scenes(cast)
} finally {
  await stage.close()
}
