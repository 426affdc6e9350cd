/** The node refused a request, or could not be reached, which has the status 0. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message)
  }
}

type Method = 'GET' | 'POST' | 'PUT' | 'DELETE'
type Query = Record<string, string | number | boolean | undefined>

const TOKEN = 'vouchline-token'
export const SIGNED_OUT = 'vouchline-signed-out'

export function storedToken(): string | null {
  return sessionStorage.getItem(TOKEN) ?? localStorage.getItem(TOKEN)
}

export function storeToken(token: string, isLasting: boolean): void {
  const storage = isLasting ? localStorage : sessionStorage
  storage.setItem(TOKEN, token)
}

export function signOut(why?: string): void {
  sessionStorage.removeItem(TOKEN)
  localStorage.removeItem(TOKEN)
  dispatchEvent(new CustomEvent(SIGNED_OUT, { detail: why }))
}

/** A path with each value escaped. */
export function path(parts: TemplateStringsArray, ...values: string[]): string {
  return String.raw(parts, ...values.map(encodeURIComponent))
}

/** Empty values are left out. */
export function withQuery(base: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '')
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString()
  return text ? `${base}?${text}` : base
}

async function send(
  method: Method,
  url: string,
  body: unknown,
  candidate?: string,
): Promise<Response> {
  const isFile = body instanceof Blob
  const headers: Record<string, string> = { Authorization: `Bearer ${candidate ?? storedToken()}` }
  if (body !== undefined) {
    headers['Content-Type'] = isFile ? 'application/octet-stream' : 'application/json'
  }
  // Relative, so that a reverse proxy may serve the node under a path.
  const response = await fetch(`.${url}`, {
    method,
    headers,
    body: isFile ? body : JSON.stringify(body),
  }).catch(() => {
    // The node hangs up on a file over its limit, and a browser then shows no reply.
    if (isFile)
      throw new ApiError(0, 'the upload broke off; is the file too large, or the node down?')
    throw new ApiError(0, 'the node does not answer; check that it is running, and your connection')
  })
  if (response.ok) return response
  const problem = await response.json().catch(() => undefined)
  if (response.status === 401 && candidate === undefined) {
    signOut('your token is no longer valid; sign in with another')
  }
  throw new ApiError(response.status, problem?.detail ?? `the reply was HTTP ${response.status}`)
}

/** A file as `body` is sent as it is, and anything else as JSON. */
export async function request<Result>(
  method: Method,
  url: string,
  body?: unknown,
  candidate?: string,
): Promise<Result> {
  return (await send(method, url, body, candidate)).json()
}

export async function fetchFile(url: string): Promise<Blob> {
  return (await send('GET', url, undefined)).blob()
}

/** A plain link would not carry the token. */
export async function download(url: string, name: string): Promise<void> {
  const link = document.createElement('a')
  link.href = URL.createObjectURL(await fetchFile(url))
  link.download = name
  link.click()
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000)
}
