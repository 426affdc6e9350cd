import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { TokenInfo } from '../../node/access/tokens.js'
import { path, request } from '../api.js'
import { useLoad, useTask } from '../loading.js'
import { Copyable } from '../parts/files.js'
import { Do, Field, Form, Select, Submit, type Values } from '../parts/forms.js'
import { Card, Page, Pill, Table, Time } from '../parts/layout.js'
import { Empty, Notice, Result, WhenLoaded } from '../parts/states.js'

const ROLES = {
  subscriber: 'Subscriber: their own calls and lists',
  proxy: 'Proxy: screening and events',
  admin: 'Admin: everything',
}

export function Tokens(): VNode {
  const loaded = useLoad<{ tokens: TokenInfo[] }>('/v1/tokens')
  const [role, setRole] = useState('subscriber')
  const [created, setCreated] = useState<TokenInfo & { token: string }>()
  const creating = useTask(loaded.reload)
  const revoking = useTask(loaded.reload)

  async function create(values: Values): Promise<void> {
    setCreated(undefined)
    setCreated(await request('POST', '/v1/tokens', { ...values, role }))
  }
  const revoke = (id: string) => async (): Promise<string> => {
    await request('DELETE', path`/v1/tokens/${id}`)
    if (created?.id === id) setCreated(undefined)
    return 'the token is revoked'
  }

  return (
    <Page title="Tokens" hint="Who may sign in here, or call the API.">
      <Card title="New token">
        <Form onSubmit={(values) => creating.run(() => create(values))}>
          <Select label="Role" size="wide" options={ROLES} value={role} onChange={setRole} />
          {role === 'subscriber' && (
            <Field label="Subscriber" name="subscriber" placeholder="Number or user" required />
          )}
          <Field label="Name" name="name" placeholder="What it is for" />
          <Submit task={creating}>Create</Submit>
        </Form>
        <Result of={creating} />
        {created && (
          <Notice tone="good">
            <div>
              <strong>Copy it now. It is shown only this once.</strong>
              <Copyable key={created.id} text={created.token} />
            </div>
          </Notice>
        )}
      </Card>
      <Card title="In use" hint="The token in the node's admin.token works too, and is not listed.">
        <Result of={revoking} />
        <WhenLoaded from={loaded}>
          {({ tokens }) =>
            tokens.length === 0 ? (
              <Empty title="No tokens yet">
                Create one for your proxy, and one for each subscriber who wants to look after their
                own lists.
              </Empty>
            ) : (
              <Table
                rows={tokens}
                keyOf={({ id }) => id}
                columns={{
                  Name: ({ name, id }) => <strong>{name ?? id}</strong>,
                  Role: ({ role }) => <Pill>{role}</Pill>,
                  Subscriber: ({ subscriber }) => subscriber,
                  Created: ({ createdAt }) => <Time at={createdAt} />,
                }}
                tools={({ id, name = id }) => (
                  <Do
                    task={revoking}
                    tone="quiet"
                    label={`Revoke ${name}`}
                    question={`Revoke ${name}? Whoever uses it is locked out at once.`}
                    work={revoke(id)}
                  >
                    Revoke
                  </Do>
                )}
              />
            )
          }
        </WhenLoaded>
      </Card>
    </Page>
  )
}
