import type { VNode } from 'preact'
import { useEffect, useRef } from 'preact/hooks'
import { signOut } from './api.js'
import { ADMIN_PAGES, SUBSCRIBER_PAGES } from './pages/index.js'
import { Icon } from './parts/icon.js'
import { Page } from './parts/layout.js'
import { linkTo, usePlace } from './place.js'
import type { Me } from './session.js'
import { toggleTheme, useTheme } from './theme.js'

function jumpToSearch(event: KeyboardEvent): void {
  const isTyping =
    event.target instanceof Element && event.target.matches('input, textarea, select')
  const search = document.querySelector<HTMLElement>('[name=search]')
  if (event.key !== '/' || isTyping || !search) return
  event.preventDefault()
  search.focus()
}

export function Shell({ me }: { me: Me }): VNode {
  const { page, params } = usePlace()
  const theme = useTheme()
  const main = useRef<HTMLElement>(null)
  const pages = me.subscriber ? SUBSCRIBER_PAGES : ADMIN_PAGES
  const shown = page === '' ? pages[0] : pages.find(({ name }) => name === page)

  useEffect(() => {
    addEventListener('keydown', jumpToSearch)
    return () => removeEventListener('keydown', jumpToSearch)
  }, [])
  useEffect(() => {
    document.title = `${shown?.title ?? 'No such page'} · ${me.domain} · Vouchline`
    document.querySelector('[aria-current]')?.scrollIntoView({ inline: 'center', block: 'nearest' })
    scrollTo(0, 0)
    // As after a real page load, the keyboard goes on from the top of the content.
    if (!main.current?.contains(document.activeElement))
      main.current?.focus({ preventScroll: true })
  }, [shown, me.domain])

  const leave = (): void => {
    // The next person at this browser is not to see whom this one looked up.
    history.replaceState(null, '', location.pathname)
    signOut()
  }
  const otherTheme = theme === 'dark' ? 'Light theme' : 'Dark theme'
  return (
    <div class="shell">
      <button type="button" class="skip" onClick={() => main.current?.focus()}>
        Skip to the content
      </button>
      <header class="side">
        <div class="brand">
          <img src="console/icon.svg" alt="" />
          <span>
            Vouchline<small>{me.subscriber ?? me.domain}</small>
          </span>
        </div>
        <nav aria-label="Console">
          {pages.map((each) => (
            <a
              key={each.name}
              href={linkTo(each.name)}
              aria-current={each === shown ? 'page' : undefined}
            >
              <Icon name={each.icon} />
              {each.title}
            </a>
          ))}
        </nav>
        <div class="session">
          <button type="button" aria-label={otherTheme} onClick={toggleTheme}>
            <Icon name="theme" />
            <span>{otherTheme}</span>
          </button>
          <button type="button" aria-label="Sign out" onClick={leave}>
            <Icon name="leave" />
            <span>Sign out</span>
          </button>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        {shown ? (
          <shown.View me={me} params={params} />
        ) : (
          <Page title="No such page" hint="Choose one from the menu." />
        )}
      </main>
    </div>
  )
}
