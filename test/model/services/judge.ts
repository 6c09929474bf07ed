// Holds one build of the library to the rules for services, for one scenario or for many random ones.
import fc from 'fast-check'
import { BrokenRule } from '../rules/rule.ts'
import { checkRules } from './rules.ts'
import { scenariosOf } from './themes.ts'
import { ServiceWorld } from './world.ts'

/** Throws if the scenario breaks a rule, or with `rule` that one. */
export async function judgeServices(library, scenario, rule) {
  const world = new ServiceWorld(library, scenario)
  await world.play((stage) => checkRules(world, stage, rule)).catch(nameTheRule)
}

function nameTheRule(error) {
  throw error instanceof BrokenRule ? error : new BrokenRule(`Services: ${error.stack}`)
}

/** Gives the shrunk `scenario` and the `error` of a theme's first failure, if it has one. */
export async function searchServices(library, theme, { scale, rule, ...settings }) {
  const property = fc.asyncProperty(scenariosOf(theme), (it) => judgeServices(library, it, rule))
  const numRuns = Math.ceil(theme.runs * scale)
  const details = await fc.check(property, { numRuns, unbiased: true, ...settings })
  if (!details.failed) return undefined
  return { scenario: details.counterexample[0], error: details.errorInstance }
}
