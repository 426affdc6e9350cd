import type { VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import { ApiError, request, storeToken } from '../api.js'
import { useTask } from '../loading.js'
import { Check, Field, Form, Submit, type Values } from '../parts/forms.js'
import { Result, Warnings } from '../parts/states.js'
import type { Me } from '../session.js'

const UNKNOWN = 'this node knows no such token; check that you copied all of it'

async function signIn({ token = '', lasting }: Values): Promise<void> {
  if (!/^[!-~]+$/.test(token)) throw new Error(UNKNOWN)
  const me = await request<Me>('GET', '/v1/me', undefined, token).catch((error) => {
    throw error instanceof ApiError && error.status === 401 ? new Error(UNKNOWN) : error
  })
  if (me.role === 'proxy')
    throw new Error("that token is a proxy's; use an admin's or a subscriber's")
  storeToken(token, lasting !== undefined)
}

export function SignIn({ why, onIn }: { why: string | undefined; onIn(): void }): VNode {
  const task = useTask(onIn)
  useEffect(() => {
    document.title = 'Sign in · Vouchline'
    document.querySelector('input')?.focus()
  }, [])
  return (
    <main class="sign-in">
      <Form class="card" onSubmit={(values) => task.run(() => signIn(values))}>
        <h1 class="brand">
          <img src="console/icon.svg" alt="" />
          Vouchline
        </h1>
        <Warnings of={why && !task.error ? [why] : []} />
        <Field label="Token" name="token" type="password" required />
        <Check name="lasting">Stay signed in on this device</Check>
        <Submit task={task}>Sign in</Submit>
        <Result of={task} />
        <p class="hint">
          Subscribers get a token from their operator. The operator's own is in{' '}
          <code>admin.token</code>, in the node's folder.
        </p>
      </Form>
    </main>
  )
}
