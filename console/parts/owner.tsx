import type { VNode } from 'preact'
import { setParams } from '../place.js'
import type { PageProps } from '../session.js'
import { Field, Form } from './forms.js'

/** A subscriber has only their own things. An admin begins with the domain's. */
export function ownerOf({ me, params }: PageProps): string {
  return me.subscriber ?? params.owner ?? 'domain'
}

export function OwnerPicker({
  me,
  params,
  placeholder = 'The whole domain',
}: PageProps & { placeholder?: string }): VNode | null {
  if (me.subscriber) return null
  return (
    <Form key={params.owner} class="fields picker" onSubmit={({ owner }) => setParams({ owner })}>
      <Field label="Subscriber" name="owner" value={params.owner} placeholder={placeholder} />
      <button type="submit">Show</button>
    </Form>
  )
}
