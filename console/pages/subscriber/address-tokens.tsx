import type { VNode } from 'preact'
import type { RelationPage } from '../../../node/http/routes/relations.js'
import type { RelationView } from '../../../node/relations/view.js'
import { path, request } from '../../api.js'
import { usePages, useTask } from '../../loading.js'
import { Copyable } from '../../parts/files.js'
import { Do, Field, Form, Select, Submit, type Values } from '../../parts/forms.js'
import { Card, Pill, Table, Time } from '../../parts/layout.js'
import { Empty, Pager, Result, WhenLoaded } from '../../parts/states.js'
import { count, party } from '../../words.js'

const LIVES = { '365d': 'A year', '90d': '90 days', '30d': '30 days', '7d': 'A week' }
const STATES = {
  active: 'Active',
  revoked: 'Revoked',
  reported: 'Reported',
  expired: 'Expired',
  'used-up': 'Used up',
}

export function AddressTokens({ owner }: { owner: string }): VNode {
  const url = path`/v1/relations/${owner}`
  const pages = usePages<RelationPage>(url, { kind: 'token', limit: 50 }, 'after')
  const task = useTask(pages.reload)

  async function create(values: Values, form: HTMLFormElement): Promise<string> {
    const { label, addresses } = await request<RelationView>('POST', `${url}/tokens`, values)
    form.reset()
    return `give ${label} this address: ${addresses?.[0]}`
  }
  return (
    <Card
      title="Address tokens"
      hint="A secret address for one shop, doctor or courier. Their calls to it get through, and you can revoke it if it leaks."
    >
      <Form onSubmit={(values, form) => task.run(() => create(values, form))}>
        <Field label="For whom" name="label" placeholder="Such as the dentist" required />
        <Select label="Valid for" name="expiresAt" size="narrow" options={LIVES} />
        <Submit task={task}>Create</Submit>
      </Form>
      <Result of={task} />
      <WhenLoaded from={pages}>
        {({ relations }) =>
          relations.length === 0 ? (
            <Empty title="No address tokens yet" />
          ) : (
            <Table
              rows={relations}
              keyOf={({ id }) => id}
              columns={{
                For: ({ label, state }) => (
                  <>
                    <strong>{label}</strong>{' '}
                    <Pill tone={state === 'active' ? 'allow' : undefined}>{STATES[state]}</Pill>
                  </>
                ),
                Address: ({ addresses }) => (
                  <div>
                    {addresses?.map((each) => (
                      <Copyable key={each} text={each} />
                    ))}
                  </div>
                ),
                Used: ({ uses, callers }) => (
                  <div>
                    {count(uses, 'time')}
                    <small>{callers.map(({ caller }) => party(caller)).join(', ')}</small>
                  </div>
                ),
                Until: ({ expiresAt }) => <Time at={expiresAt} />,
              }}
              tools={({ id, label, state }) =>
                state === 'active' ? (
                  <Do
                    task={task}
                    tone="quiet"
                    question={`Revoke the address of ${label}?`}
                    work={() => request('POST', url + path`/${id}/revoke`)}
                  >
                    Revoke
                  </Do>
                ) : (
                  <Do task={task} tone="quiet" work={() => request('DELETE', url + path`/${id}`)}>
                    Forget
                  </Do>
                )
              }
            />
          )
        }
      </WhenLoaded>
      <Pager of={pages} />
    </Card>
  )
}
