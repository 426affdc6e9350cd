import type { Services } from '../../services.js'
import type { Route } from '../route.js'
import { behaviourRoutes } from './behaviour.js'
import { callRoutes } from './calls.js'
import { careRoutes } from './care.js'
import { challengeRoutes } from './challenges.js'
import { claimRoutes } from './claims.js'
import { demandRoutes } from './demands.js'
import { deviceRoutes } from './devices.js'
import { diagnosisRoutes } from './diagnosis.js'
import { federationRoutes } from './federation.js'
import { listRoutes } from './lists.js'
import { operationRoutes } from './operations.js'
import { overviewRoutes } from './overview.js'
import { policyRoutes } from './policies.js'
import { processRoutes } from './processes.js'
import { redressRoutes } from './redress.js'
import { relationRoutes } from './relations.js'
import { replayRoutes } from './replay.js'
import { reputationRoutes } from './reputation.js'
import { ruleRoutes } from './rules.js'
import { screeningRoutes } from './screening.js'
import { shakenRoutes } from './shaken.js'
import { socialRoutes } from './social.js'
import { stageRoutes } from './stages.js'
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
    processRoutes,
    shakenRoutes,
    tokenRoutes,
    ruleRoutes,
    policyRoutes,
    redressRoutes,
    stageRoutes,
    challengeRoutes,
    behaviourRoutes,
    overviewRoutes,
    careRoutes,
    replayRoutes,
    diagnosisRoutes,
  ]
  const routes = groups.flatMap((group) => group(services))
  routes.push(...operationRoutes(services, routes))
  return routes
}
