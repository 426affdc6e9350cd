import type { Services } from '../../services.js'
import type { Route } from '../route.js'

export function ruleRoutes(_services: Services): Route[] {
  return []
}
