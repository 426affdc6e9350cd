import type { Services } from '../../services.js'
import type { Route } from '../route.js'
import { callRoutes } from './calls.js'
import { claimRoutes } from './claims.js'
import { demandRoutes } from './demands.js'
import { deviceRoutes } from './devices.js'
import { federationRoutes } from './federation.js'
import { listRoutes } from './lists.js'
import { operationRoutes } from './operations.js'
import { relationRoutes } from './relations.js'
import { reputationRoutes } from './reputation.js'
import { screeningRoutes } from './screening.js'
import { shakenRoutes } from './shaken.js'
import { socialRoutes } from './social.js'
import { tokenRoutes } from './tokens.js'

export function allRoutes(services: Services): Route[] {
  const groups = [
    screeningRoutes,
    callRoutes,
    listRoutes,
    claimRoutes,
    deviceRoutes,
    demandRoutes,
    socialRoutes,
    relationRoutes,
    reputationRoutes,
    federationRoutes,
    shakenRoutes,
    tokenRoutes,
  ]
  const routes = groups.flatMap((group) => group(services))
  routes.push(...operationRoutes(services, routes))
  return routes
}
