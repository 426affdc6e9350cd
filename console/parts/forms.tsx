import type { ComponentChildren, VNode } from 'preact'
import { useEffect, useId, useRef, useState } from 'preact/hooks'
import type { Task } from '../loading.js'

const TYPING_PAUSE_MS = 250

/** What a form holds. An empty field is absent. */
export type Values = Record<string, string | undefined>

export function valuesOf(form: HTMLFormElement): Values {
  const entries = [...new FormData(form)].map(([name, value]) => [
    name,
    (typeof value === 'string' && value.trim()) || undefined,
  ])
  return Object.fromEntries(entries)
}

interface FormProps {
  class?: string
  onSubmit(values: Values, form: HTMLFormElement): void
  children: ComponentChildren
}

export function Form({ class: name = 'fields', onSubmit, children }: FormProps): VNode {
  return (
    <form
      class={name}
      onSubmit={(event) => {
        event.preventDefault()
        onSubmit(valuesOf(event.currentTarget), event.currentTarget)
      }}
    >
      {children}
    </form>
  )
}

interface Labelled {
  label: string
  name?: string
  value?: string | undefined
  /** Without it, the field keeps its own value until its form is sent. */
  onChange?(value: string): void
  size?: 'narrow' | 'wide' | 'full'
}

interface FieldProps extends Labelled {
  type?: 'text' | 'password' | 'number' | 'time' | 'datetime-local'
  placeholder?: string | undefined
  required?: boolean
  /** Makes it a box of code with this many lines. */
  lines?: number
  suggestions?: readonly string[] | undefined
}

export function Field(props: FieldProps): VNode {
  const { label, value = '', onChange, size = '', type, lines, suggestions, ...rest } = props
  const id = useId()
  const shared = {
    ...rest,
    ...(onChange ? { value } : { defaultValue: value }),
    id,
    spellcheck: false,
    autocapitalize: 'off' as const,
    onInput: (event: { currentTarget: { value: string } }) => onChange?.(event.currentTarget.value),
  }
  return (
    <div class={`field ${size}`}>
      <label for={id}>{label}</label>
      {lines ? (
        <textarea {...shared} rows={lines} />
      ) : (
        <input {...shared} type={type as 'text'} list={suggestions && `${id}-list`} />
      )}
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((each) => (
            <option key={each} value={each} />
          ))}
        </datalist>
      )}
    </div>
  )
}

export function Select(props: Labelled & { options: Record<string, string> }): VNode {
  const { label, name, value, onChange, size = '', options } = props
  const id = useId()
  return (
    <div class={`field ${size}`}>
      <label for={id}>{label}</label>
      <select
        {...{ id, name, ...(onChange && { value: value ?? '' }) }}
        onChange={(event) => onChange?.(event.currentTarget.value)}
      >
        {Object.entries(options).map(([each, text]) => (
          <option key={each} value={each}>
            {text}
          </option>
        ))}
      </select>
    </div>
  )
}

interface CheckProps {
  name?: string
  checked?: boolean
  disabled?: boolean
  onChange?(isChecked: boolean): void
  children: ComponentChildren
}

export function Check({ onChange, children, ...rest }: CheckProps): VNode {
  return (
    <label class="check">
      <input type="checkbox" {...rest} onChange={(e) => onChange?.(e.currentTarget.checked)} />
      <span>{children}</span>
    </label>
  )
}

interface SearchProps extends Required<Pick<Labelled, 'label' | 'onChange'>> {
  value: string | undefined
  placeholder: string
}

/** Reports its text once the typing pauses. The key "/" leads here. */
export function Search({ label, value = '', placeholder, onChange }: SearchProps): VNode {
  const [text, setText] = useState(value)
  const timer = useRef(0)
  const reported = useRef(value)
  useEffect(() => {
    // Only a link replaces the text. The echo of a report may be older than what is typed by now.
    if (value !== reported.current) setText(value)
    reported.current = value
  }, [value])
  useEffect(() => () => clearTimeout(timer.current), [])
  function type(typed: string): void {
    setText(typed)
    clearTimeout(timer.current)
    timer.current = window.setTimeout(() => {
      reported.current = typed.trim()
      onChange(reported.current)
    }, TYPING_PAUSE_MS)
  }
  return (
    <Field {...{ label, placeholder }} name="search" size="wide" value={text} onChange={type} />
  )
}

interface TabsProps {
  label: string
  options: Record<string, string>
  value: string
  onChange(value: string): void
}

export function Tabs({ label, options, value, onChange }: TabsProps): VNode {
  return (
    <fieldset class="tabs" aria-label={label}>
      {Object.entries(options).map(([each, text]) => (
        <button
          key={each}
          type="button"
          aria-pressed={each === value}
          onClick={() => onChange(each)}
        >
          {text}
        </button>
      ))}
    </fieldset>
  )
}

interface DoProps {
  task: Task
  /** A text that it gives is shown as the task's message. */
  work(): Promise<unknown>
  tone?: 'primary' | 'danger' | 'quiet'
  /** Asked first, for what cannot be undone. */
  question?: string
  label?: string
  children: ComponentChildren
}

export function Do({ task, work, tone, question, label, children }: DoProps): VNode {
  return (
    <button
      type="button"
      class={tone}
      aria-label={label}
      aria-busy={task.isBusy}
      onClick={() => (question === undefined || confirm(question)) && task.run(work)}
    >
      {children}
    </button>
  )
}

export function Submit({ task, children }: { task: Task; children: ComponentChildren }): VNode {
  return (
    <button type="submit" class="primary" aria-busy={task.isBusy}>
      {children}
    </button>
  )
}
