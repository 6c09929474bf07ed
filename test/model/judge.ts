// Holds one build of the library to the rules, for one scenario or for many random ones.
import { pathToFileURL } from 'node:url'
import fc from 'fast-check'
import { checkRules } from './rules/index.ts'
import { BrokenRule } from './rules/rule.ts'
import { compareOutcomes, twoVersionsOf } from './rules/sameness.ts'
import { scenariosOf } from './scenario.ts'
import { World } from './world.ts'

/** The build under test. */
export const DIST = pathToFileURL(`${process.env.THREADBUS_MODEL_DIST ?? 'dist'}/`)

/** `folder` is the URL of a build's `dist`, and `further` are entries beyond the usual two. */
export async function loadLibrary(folder, ...further) {
  const load = (name) => import(/* @vite-ignore */ new URL(name, folder).href)
  const entries = await Promise.all(['index.js', 'worker.js', ...further].map(load))
  const library = Object.assign({}, ...entries)
  return { ...library, supportsTo: await knowsTo(library) }
}

/** A build from before that option ignores it, where a later one refuses what is no host. */
async function knowsTo({ createBus, defineEvents, eventType }) {
  const { probe } = defineEvents('to', { probe: eventType() })
  const error = await createBus()
    .request(probe, undefined, { to: 'no host' })
    .catch((it) => it)
  return error instanceof TypeError
}

/** Throws if the scenario breaks a rule. `write`, if given, gets its log. */
export async function judge(library, scenario, write) {
  const worlds = []
  for (const version of scenario.other ? twoVersionsOf(scenario) : [scenario]) {
    const world = new World(library, version, write)
    await world.play((stage) => checkRules(world, stage)).catch(nameTheRule)
    worlds.push(world)
  }
  if (scenario.other) compareOutcomes(...worlds)
}

function nameTheRule(error) {
  throw error instanceof BrokenRule ? error : new BrokenRule(`Every call settles: ${error.stack}`)
}

/** Gives the shrunk `scenario` and the `error` of a theme's first failure, if it has one. */
export async function search(library, theme, { scale = 1, ...settings }) {
  const property = fc.asyncProperty(scenariosOf(theme), (scenario) => judge(library, scenario))
  const numRuns = Math.ceil(theme.runs * scale)
  const details = await fc.check(property, { numRuns, unbiased: true, ...settings })
  if (!details.failed) return undefined
  return { scenario: details.counterexample[0], error: details.errorInstance }
}
