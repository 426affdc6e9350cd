import type { VNode } from 'preact'
import type { CodeView, PassesView } from '../../../node/http/routes/challenges.js'
import type { ContactsView, Preferences } from '../../../node/http/routes/social.js'
import { download, path, request } from '../../api.js'
import { useLoad, useTask } from '../../loading.js'
import { Check, Do, Field, Form, Submit, type Values } from '../../parts/forms.js'
import { Card, Time } from '../../parts/layout.js'
import { Empty, Result, Warnings, WhenLoaded } from '../../parts/states.js'
import { ANONYMOUS, count, party } from '../../words.js'

const LOCKED = 'the code is locked after too many wrong guesses; set a new one'

export function Code({ owner }: { owner: string }): VNode {
  const url = path`/v1/challenges/codes/${owner}`
  const loaded = useLoad<CodeView>(url)
  const task = useTask(loaded.reload)
  async function save(values: Values, form: HTMLFormElement): Promise<string> {
    await request('PUT', url, values)
    form.reset()
    return 'the code is set, and will not be shown again'
  }
  return (
    <Card
      title="Code for family and friends"
      hint="A caller who is challenged can key it in to get through."
    >
      <WhenLoaded from={loaded}>
        {({ hasCode, setAt, isLocked }) => (
          <>
            <Warnings of={isLocked ? [LOCKED] : []} />
            <p>
              {setAt ? (
                <>
                  A code is set, since <Time at={setAt} />.
                </>
              ) : (
                'No code is set.'
              )}
            </p>
            <Form onSubmit={(values, form) => task.run(() => save(values, form))}>
              <Field label="New code" name="code" placeholder="4 to 12 digits" required />
              <Submit task={task}>Set code</Submit>
              {hasCode && (
                <Do task={task} work={() => request('DELETE', url)}>
                  Remove code
                </Do>
              )}
            </Form>
          </>
        )}
      </WhenLoaded>
      <Result of={task} />
    </Card>
  )
}

export function KnownCallers({ owner }: { owner: string }): VNode {
  const [contactsUrl, passesUrl] = [
    path`/v1/contacts/${owner}`,
    path`/v1/challenges/passes/${owner}`,
  ]
  const contacts = useLoad<ContactsView>(contactsUrl)
  const passes = useLoad<PassesView>(passesUrl)
  const task = useTask(() => [contacts.reload(), passes.reload()])
  const row = (url: string, caller: string, why: string, at: string): VNode => (
    <li key={url + caller + at}>
      <span>
        {party(caller)}
        <small>
          {why} · <Time at={at} />
        </small>
      </span>
      {caller !== ANONYMOUS && (
        <Do
          task={task}
          tone="quiet"
          label={`Forget ${caller}`}
          work={() => request('DELETE', url + path`/${caller}`)}
        >
          Forget
        </Do>
      )}
    </li>
  )
  return (
    <Card title="Remembered callers" hint="They get through more easily, without being on a list.">
      <Result of={task} />
      <WhenLoaded from={contacts}>
        {({ learnt }) => (
          <WhenLoaded from={passes}>
            {({ passes }) =>
              learnt.length + passes.length === 0 ? (
                <Empty title="Nobody yet" />
              ) : (
                <ul class="rows scrolling">
                  {passes.map((each) =>
                    row(passesUrl, each.caller, 'Passed a challenge', each.passedAt),
                  )}
                  {learnt.map(({ address, how, learntAt }) =>
                    row(
                      contactsUrl,
                      address,
                      how === 'called' ? 'Was called' : 'Had a long talk',
                      learntAt,
                    ),
                  )}
                </ul>
              )
            }
          </WhenLoaded>
        )}
      </WhenLoaded>
    </Card>
  )
}

interface PrivacyProps {
  owner: string
  isAdmin: boolean
  onErased?(): void
}

export function Privacy({ owner, isAdmin, onErased }: PrivacyProps): VNode {
  const [url, person] = [path`/v1/preferences/${owner}`, path`/v1/people/${owner}`]
  const loaded = useLoad<Preferences>(url)
  const task = useTask(loaded.reload)
  async function erase(): Promise<string> {
    const { erased, kept } = await request<{ erased: number; kept: string[] }>('DELETE', person)
    onErased?.()
    return [`${count(erased, 'record')} erased`, ...kept].join('; ')
  }
  return (
    <Card title="Privacy">
      <WhenLoaded from={loaded}>
        {({ referrals }) => (
          <Check
            checked={referrals}
            onChange={(referrals) => task.run(() => request('PUT', url, { referrals }))}
          >
            Take part in referrals
            <small>
              Contacts in other domains may ask whether a caller is known here, so that friends of
              friends get through.
            </small>
          </Check>
        )}
      </WhenLoaded>
      <div class="tools">
        <Do task={task} work={() => download(person, 'vouchline-data.json')}>
          {isAdmin ? 'Download their data' : 'Download my data'}
        </Do>
        {isAdmin && (
          <Do
            task={task}
            tone="danger"
            question={`Erase the calls, lists, tokens and all else of ${owner}? This cannot be undone.`}
            work={erase}
          >
            Erase their data
          </Do>
        )}
      </div>
      <Result of={task} />
    </Card>
  )
}
