import { VouchlineError } from '../../protocol/errors.js'
import type { Settings } from '../setup/settings.js'
import type { Store, Table } from '../store/store.js'
import { DOMAIN_OWNER } from '../subscribers/owner.js'

const MEGABYTE = 1024 * 1024
/** Five minutes of 16-bit telephone audio. */
export const MOST_RECORDING_BYTES = 5 * MEGABYTE
/** So that one subscriber cannot use up the room of all. */
const MOST_BYTES_PER_CALLEE = 5 * MOST_RECORDING_BYTES
/** Less than this is a header with no sound behind it. */
const FEWEST_BYTES = 64

/** By how a file starts, since its name and the sender's Content-Type prove nothing. */
const FORMATS = [
  { type: 'audio/wav', extension: 'wav', start: /^RIFF.{4}WAVE/s },
  { type: 'audio/mpeg', extension: 'mp3', start: /^(?:ID3|\xff[\xe2\xe3\xf2\xf3\xfa\xfb])/ },
  { type: 'audio/ogg', extension: 'ogg', start: /^OggS/ },
  { type: 'audio/flac', extension: 'flac', start: /^fLaC/ },
  { type: 'audio/mp4', extension: 'm4a', start: /^.{4}ftyp(?:M4A |mp4[12]|iso[m2-6])/s },
  { type: 'audio/webm', extension: 'webm', start: /^.\x45\xdf\xa3.*webm/s },
] as const

export interface Recording {
  type: string
  bytes: number
}

export function extensionOf({ type }: Recording): string {
  return FORMATS.find((format) => format.type === type)?.extension ?? 'bin'
}

/** The audio that came with reports. It lives in the store, and so shares its backups and erasure. */
export class Recordings {
  readonly #audio: Table<string>
  /** Bytes held, for each callee and for the domain. */
  readonly #used: Table<number>

  constructor(private readonly parts: { store: Store; settings: Settings }) {
    this.#audio = parts.store.table('recordings')
    this.#used = parts.store.table('recording-bytes')
  }

  /** Refuses what is no audio, or has no room beside the recording that it replaces. */
  admit(audio: Buffer, callee: string, replaced?: Recording): Recording {
    const { recordingMegabytes } = this.parts.settings.redress
    if (recordingMegabytes === 0) {
      const cure = 'report the call without one, or raise redress.recordingMegabytes'
      throw new VouchlineError('forbidden', `this node takes no recordings; ${cure}`)
    }
    const head = audio.toString('latin1', 0, FEWEST_BYTES)
    const format = FORMATS.find(({ start }) => start.test(head))
    if (!format || audio.length < FEWEST_BYTES) {
      const fault = format || audio.length === 0 ? 'is empty' : 'is not audio of a known kind'
      const cure = 'send a WAV, MP3, Ogg, FLAC, M4A or WebM file'
      throw new VouchlineError('invalid-input', `the recording ${fault}; ${cure}`)
    }
    const growth = audio.length - (replaced?.bytes ?? 0)
    const limits = [
      [callee, MOST_BYTES_PER_CALLEE, "this subscriber's recordings", ''],
      [
        DOMAIN_OWNER,
        recordingMegabytes * MEGABYTE,
        'recordings',
        ', or raise redress.recordingMegabytes',
      ],
    ] as const
    for (const [owner, most, what, cure] of limits) {
      if ((this.#used.get(owner) ?? 0) + growth <= most) continue
      const message = `${what} would take over ${most / MEGABYTE} MiB; delete older ones${cure}`
      throw new VouchlineError('too-large', message)
    }
    return { type: format.type, bytes: audio.length }
  }

  get(id: string): Buffer | undefined {
    const encoded = this.#audio.get(id)
    return encoded === undefined ? undefined : Buffer.from(encoded, 'base64')
  }

  put(id: string, callee: string, audio: Buffer): void {
    this.#audio.put(id, audio.toString('base64'))
    this.#count(callee, audio.length)
  }

  delete(id: string, callee: string, { bytes }: Recording): void {
    this.#audio.delete(id)
    this.#count(callee, -bytes)
  }

  #count(callee: string, bytes: number): void {
    for (const owner of [callee, DOMAIN_OWNER]) {
      this.#used.update(owner, (used = 0) => (used + bytes > 0 ? used + bytes : undefined))
    }
  }
}
