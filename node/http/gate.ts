import type { IncomingHttpHeaders, IncomingMessage } from 'node:http'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { VouchlineError } from '../../protocol/errors.js'
import { FailedSignIns, SIGN_IN_LIMITS } from '../access/sign-ins.js'
import type { Bearer, Tokens } from '../access/tokens.js'
import type { Environment } from '../runtime/environment.js'
import type { Route } from './route.js'

/** Decides who may call a route. */
export class Gate {
  readonly #failures: FailedSignIns

  constructor(
    private readonly tokens: Tokens,
    env: Environment,
    private readonly onIdentified: (request: IncomingMessage) => void,
  ) {
    this.#failures = new FailedSignIns(env)
  }

  admit({ roles }: Route, request: FastifyRequest, reply: FastifyReply): Bearer | undefined {
    if (roles === 'public') return undefined
    const bearer = this.#identify(request, reply)
    this.onIdentified(request.raw)
    if (bearer.role === 'admin' || roles.includes(bearer.role)) return bearer
    const needed = ['admin', ...roles].join(' or ')
    throw new VouchlineError(
      'forbidden',
      `this needs a token with the role ${needed}, not ${bearer.role}`,
    )
  }

  #identify(request: FastifyRequest, reply: FastifyReply): Bearer {
    const token = tokenIn(request.headers)
    const bearer = token === undefined ? undefined : this.tokens.bearerOf(token)
    if (bearer) return bearer
    if (token !== undefined && this.#failures.note(request.ip)) {
      reply.header('Retry-After', SIGN_IN_LIMITS.secondsPerFailure).header('Connection', 'close')
      throw new VouchlineError(
        'flood',
        'the token is unknown or revoked, like too many others from this address; get a valid ' +
          'one from an administrator',
      )
    }
    const fault = token === undefined ? 'no token was sent' : 'the token is unknown or revoked'
    throw new VouchlineError('unauthorized', `${fault}; send "Authorization: Bearer TOKEN"`)
  }
}

export function tokenIn({ authorization = '' }: IncomingHttpHeaders): string | undefined {
  return /^Bearer +(\S+)$/i.exec(authorization)?.[1]
}
