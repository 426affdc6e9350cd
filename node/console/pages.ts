import type { FastifyInstance } from 'fastify'

export function serveConsole(_app: FastifyInstance): void {}
