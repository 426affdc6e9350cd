import { useEffect, useState } from 'preact/hooks'

type Theme = 'light' | 'dark'

const CHOICE = 'vouchline-theme'
const system = matchMedia('(prefers-color-scheme: dark)')
const systemTheme = (): Theme => (system.matches ? 'dark' : 'light')

function theme(): Theme {
  const chosen = localStorage.getItem(CHOICE)
  return chosen === 'light' || chosen === 'dark' ? chosen : systemTheme()
}

function apply(): void {
  document.documentElement.dataset.theme = theme()
  dispatchEvent(new Event(CHOICE))
}

export function followTheme(): void {
  system.addEventListener('change', apply)
  apply()
}

/** Back at the system's own theme, the console follows the system again. */
export function toggleTheme(): void {
  const next = theme() === 'dark' ? 'light' : 'dark'
  if (next === systemTheme()) localStorage.removeItem(CHOICE)
  else localStorage.setItem(CHOICE, next)
  apply()
}

export function useTheme(): Theme {
  const [now, setNow] = useState(theme)
  useEffect(() => {
    const follow = (): void => setNow(theme())
    addEventListener(CHOICE, follow)
    return () => removeEventListener(CHOICE, follow)
  }, [])
  return now
}
