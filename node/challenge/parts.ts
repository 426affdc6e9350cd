import type { HostPort } from '../../protocol/ip.js'
import type { Services } from '../services.js'
import type { Metronome } from './media/metronome.js'
import type { MediaPorts } from './media/ports.js'
import type { Recorder } from './recorder.js'
import type { Agent } from './sip/agent.js'

/** What all of a door's calls share. */
export interface DoorParts {
  services: Pick<Services, 'settings' | 'env' | 'audioDesk' | 'callReader'>
  agent: Agent
  ports: MediaPorts
  metronome: Metronome
  /** The inbound redirect server. */
  sipDoor: HostPort
  recorder: Recorder
}
