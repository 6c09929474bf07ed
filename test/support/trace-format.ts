// The rules of the Trace Event format, as far as they concern the phases that a trace uses.

const isWhole = (value) => Number.isSafeInteger(value) && value >= 0

/** What each phase needs beside the common fields. */
const PHASES = {
  M: ({ name, args }) => /^(process|thread)_name$/.test(name) && typeof args.name === 'string',
  X: ({ dur }) => isWhole(dur),
  i: ({ s }) => ['g', 'p', 't'].includes(s),
  b: ({ id }) => id !== undefined,
  e: ({ id }) => id !== undefined,
  s: ({ id }) => id !== undefined,
  f: ({ id, bp }) => id !== undefined && bp === 'e',
}

function groups(events, phases, keyOf) {
  const found = new Map()
  for (const event of events.filter(({ ph }) => phases.includes(ph))) {
    if (!found.has(keyOf(event))) found.set(keyOf(event), [])
    found.get(keyOf(event)).push(event)
  }
  return found
}

/** The name of the track that an event is on. */
export const trackOf = ({ traceEvents }, { tid }) =>
  traceEvents.find((it) => it.name === 'thread_name' && it.tid === tid)?.args.name

/** Every way in which a parsed file breaks the format. */
export function formatProblems(file) {
  const events = file.traceEvents
  const problems = []
  const demand = (holds, what, event) => holds || problems.push(`${what}: ${JSON.stringify(event)}`)
  demand(['ms', 'ns'].includes(file.displayTimeUnit), 'unit', file.displayTimeUnit)

  for (const event of events) {
    const { name, cat, ph, ts, pid, tid } = event
    const hasNames = typeof name === 'string' && typeof cat === 'string'
    demand(hasNames && [ts, pid, tid].every(isWhole) && PHASES[ph]?.(event), 'fields', event)
    demand(ph === 'M' || trackOf(file, event), 'a track with no name', event)
  }

  const tracks = groups(events, 'X', ({ tid }) => tid)
  for (const slices of tracks.values()) {
    const open = []
    for (const slice of slices.sort((a, b) => a.ts - b.ts || b.dur - a.dur)) {
      while (open.at(-1) <= slice.ts) open.pop()
      demand(!(slice.ts + slice.dur > open.at(-1)), 'slices that do not nest', slice)
      open.push(slice.ts + slice.dur)
    }
  }

  for (const phases of ['be', 'sf']) {
    for (const pair of groups(events, phases, ({ cat, id }) => `${cat} ${id}`).values()) {
      const [first, last] = pair
      const isPair = pair.map(({ ph }) => ph).join('') === phases
      demand(isPair && first.name === last.name && first.ts <= last.ts, 'no pair', pair)
    }
  }

  for (const end of events.filter(({ ph }) => 'sf'.includes(ph))) {
    const encloses = ({ ts, dur }) => ts <= end.ts && end.ts <= ts + dur
    demand(tracks.get(end.tid)?.some(encloses), 'a flow outside any slice', end)
  }
  return problems
}
