// The size of a payload, and how often a handler has run, never change the order, the outcome or
// the error of a call. Rule 1 leaves one order for both plays, so outcomes are what is compared.
import { SIZES } from '../payloads.ts'
import { demandOf, nameOf } from './rule.ts'

const demand = demandOf('Rule 2, size and history change timing alone')

const RACING_STEPS = ['crash', 'end', 'abort', 'toggle', 'remove']
const RACING_FIELDS = ['timeout', 'runTimeout', 'supersede', 'trapsAt', 'maxQueued', 'killAfter']

const withoutRaces = (fields) =>
  Object.fromEntries(Object.entries(fields).filter(([name]) => !RACING_FIELDS.includes(name)))

/** Two scenarios that differ in sizes and history, and in which timing decides no outcome. */
export function twoVersionsOf({ hosts, steps, other, ...rest }) {
  const calm = steps.filter(({ kind }) => !RACING_STEPS.includes(kind)).map(withoutRaces)
  const resized = ({ size = 'tiny' }) => SIZES[(SIZES.indexOf(size) + other.shift) % SIZES.length]
  const first = { ...rest, hosts: hosts.map(withoutRaces), steps: calm }
  const isSending = ({ kind }) => kind === 'send' || kind === 'mixture'
  const otherSteps = calm.map((step) => (isSending(step) ? { ...step, size: resized(step) } : step))
  return [first, { ...first, history: other.history, steps: otherSteps }]
}

function fateOf({ tag, settled: [{ value, error } = {}], runs, items, isAbandoned }) {
  // Which of several requests gets a `once` handler, and when a close meets a reader, are timing.
  const describe = (it) => (tag === 'first' ? 'an answer' : it.handler)
  const failure = (it) => it?.code ?? (it && 'its own error')
  return JSON.stringify({
    ran: runs.map(describe).sort(),
    error: isAbandoned ? undefined : failure(error),
    outcomes: value?.outcomes?.map((it) => `${describe(it)}: ${failure(it.error) ?? 'ok'}`),
    items: isAbandoned ? undefined : items?.length,
  })
}

export function compareOutcomes(...worlds) {
  const [ones, others] = worlds.map(({ sends }) => sends.filter(({ isOfPage }) => isOfPage))
  ones.forEach((one, n) => {
    const fates = [one, others[n]].map(fateOf)
    const describe = (it, at) => `${fates[at]} at ${it.size}, ${worlds[at].scenario.history}`
    demand(
      fates[0] === fates[1],
      () => `${nameOf(one)} gave ${[one, others[n]].map(describe).join(', but ')}`,
    )
  })
}
