import type { VNode } from 'preact'

const PATHS = {
  overview: 'M4 20V11M10 20V4M16 20v-6M21 20H3',
  calls:
    'M5 4h4l2 5-2.5 1.5a11 11 0 0 0 5 5L15 13l5 2v4a2 2 0 0 1-2 2A16 16 0 0 1 3 6a2 2 0 0 1 2-2',
  reports: 'M5 21V4h13l-3 4.5 3 4.5H5',
  requests: 'M3 13l3-8h12l3 8v6H3zM3 13h5l1 3h6l1-3h5',
  lists: 'M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1',
  rules: 'M8 7l-5 5 5 5M16 7l5 5-5 5M13 5l-2 14',
  policies: 'M4 7h9M17 7h3M4 17h3M11 17h9M13 4v6h4V4zM7 14v6h4v-6z',
  subscribers: 'M16 8a4 4 0 1 1-8 0 4 4 0 0 1 8 0M4 21a8 6 0 0 1 16 0',
  federation: 'M10 3h4v4h-4zM3 17h4v4H3zM17 17h4v4h-4zM11 7L6 17M13 7l5 10M7 19h10',
  tokens: 'M12 15a4 4 0 1 1-8 0 4 4 0 0 1 8 0M11 12l9-8M16 8l3 3',
  addresses: 'M4 4h8l9 9-8 8-9-9zM8.5 8.5h.1',
  audit: 'M6 3h9l4 4v14H6zM9 12h7M9 16h7',
  theme: 'M20 14A8 8 0 1 1 10 4a7 7 0 0 0 10 10',
  leave: 'M10 4H5v16h5M10 12h11M17 8l4 4-4 4',
  open: 'M7 10l5 5 5-5',
} as const
export type IconName = keyof typeof PATHS

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  )
}
