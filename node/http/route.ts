import type { IncomingHttpHeaders } from 'node:http'
import type { Readable } from 'node:stream'
import type { z } from 'zod'
import type { Bearer, Role } from '../access/tokens.js'

/** How the command names the account that runs it. Believed only beside the folder's own token. */
export const USER_HEADER = 'vouchline-user'

/** A reply that is not JSON. */
export class TextReply {
  constructor(
    readonly text: string,
    readonly type = 'text/plain; charset=utf-8',
  ) {}
}

/** Bytes, whole or streamed. With a `name`, a browser saves them instead of showing them. */
export class FileReply {
  constructor(
    readonly content: Buffer | Readable,
    readonly type: string,
    readonly name?: string,
  ) {}
}

export interface RouteInput<Query, Body> {
  /** The `{names}` in the path, unescaped. */
  params: Readonly<Record<string, string>>
  query: Query
  body: Body
  /** Absent only on a public route. */
  bearer: Bearer | undefined
  remoteAddress: string
  headers: IncomingHttpHeaders
  setHeader(name: string, value: string): void
}

/** One operation of the API. The server and the OpenAPI document are both made from these. */
export interface Route<Query = unknown, Body = unknown, Result = unknown> {
  method: 'GET' | 'POST' | 'PUT' | 'DELETE'
  /** A last parameter written `{name*}` takes the rest of the path, slashes included. */
  path: string
  summary: string
  /** Who may call it besides an admin. */
  roles: readonly Exclude<Role, 'admin'>[] | 'public'
  query?: z.ZodType<Query>
  body?: z.ZodType<Body>
  /** A body that reaches `handle` as bytes. A route with no `body` takes it under any type. */
  upload?: { type: string; mostBytes: number }
  result: z.ZodType<Result>
  /** The media type of a `FileReply`. */
  produces?: string
  status?: number
  /** Whether a success goes into the audit log. By default, it does for every method but GET. */
  audit?: boolean | 'without-details'
  /** Decides that for each result, in place of `audit`. */
  isAudited?(result: Result): boolean
  handle(
    input: RouteInput<Query, Body> & { upload: Buffer | undefined },
  ): Result | TextReply | FileReply | Promise<Result | TextReply | FileReply>
}

export function route<Query, Body, Result>(definition: Route<Query, Body, Result>): Route {
  return definition
}
