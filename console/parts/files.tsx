import type { VNode } from 'preact'
import { useId, useState } from 'preact/hooks'

export function FileField({ label, accept }: { label: string; accept?: string }): VNode {
  const id = useId()
  return (
    <div class="field wide">
      <label for={id}>{label}</label>
      <input id={id} type="file" name="file" accept={accept} required />
    </div>
  )
}

export function fileOf(form: HTMLFormElement): File {
  return new FormData(form).get('file') as File
}

/** Text to hand to someone. Over plain HTTP there is no clipboard, but one click selects it. */
export function Copyable({ text }: { text: string }): VNode {
  const [label, setLabel] = useState('Copy')
  const copy = (): Promise<void> =>
    navigator.clipboard.writeText(text).then(
      () => setLabel('Copied'),
      () => setLabel('Copy it by hand'),
    )
  return (
    <span class="copyable">
      <code>{text}</code>
      {navigator.clipboard && (
        <button type="button" class="quiet" onClick={copy}>
          {label}
        </button>
      )}
    </span>
  )
}
