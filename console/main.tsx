import 'uplot/dist/uPlot.min.css'
import './styles/base.css'
import './styles/shell.css'
import './styles/parts.css'
import './styles/forms.css'
import './styles/tables.css'
import './styles/calls.css'
import './styles/pictures.css'
import { render, type VNode } from 'preact'
import { useEffect, useState } from 'preact/hooks'
import { SIGNED_OUT, storedToken } from './api.js'
import { useLoad } from './loading.js'
import { SignIn } from './pages/sign-in.js'
import { WhenLoaded } from './parts/states.js'
import type { Me } from './session.js'
import { Shell } from './shell.js'
import { followTheme } from './theme.js'

function SignedIn(): VNode {
  return <WhenLoaded from={useLoad<Me>('/v1/me')}>{(me) => <Shell me={me} />}</WhenLoaded>
}

function App(): VNode {
  const [state, setState] = useState<{ isIn: boolean; why?: string }>({ isIn: !!storedToken() })
  useEffect(() => {
    addEventListener(SIGNED_OUT, (event) => {
      setState({ isIn: false, why: (event as CustomEvent<string | undefined>).detail })
    })
  }, [])
  return state.isIn ? (
    <SignedIn />
  ) : (
    <SignIn why={state.why} onIn={() => setState({ isIn: true })} />
  )
}

followTheme()
render(<App />, document.getElementById('app') ?? document.body)
