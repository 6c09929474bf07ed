import { trace } from 'threadbus/inspector'
import { describe, expect, test } from 'vitest'
import { e, newBus, places, range, start } from '../support/harness.ts'
import { formatProblems } from '../support/trace-format.ts'

/** What each arrow joins as Perfetto binds it: for each end, whatever began last on its track. */
function arrowsOf({ traceEvents }) {
  const drawn = traceEvents.filter(({ ph }) => 'Xi'.includes(ph))
  const boundTo = ({ tid, ts }) => drawn.findLast((it) => it.tid === tid && it.ts <= ts).args
  const ends = (phase) => traceEvents.filter(({ ph }) => ph === phase).sort((a, b) => a.id - b.id)
  const heads = ends('f')
  return ends('s').map((tail, index) => [boundTo(tail), boundTo(heads[index])])
}

describe.each(places)('with quick handlers in %s', (_, install) => {
  test('each arrow of a Chrome trace leads from a run to what that run sent', async () => {
    const bus = newBus()
    await install(bus, ({ on, registry, e }) =>
      on(e.a, () => {
        registry.emit(e.b)
        // Nobody handles it, so it is an instant at about the same time.
        registry.emit(e.note)
      }),
    )
    bus.on(e.b, () => bus.emit(e.c))
    bus.on(e.c, () => {})
    const recording = trace(bus)
    for (const _ of range(200)) bus.emit(e.a)
    await bus.drain()

    const file = recording.toChromeTrace()
    const arrows = arrowsOf(file)
    expect(formatProblems(file)).toEqual([])
    expect(arrows.filter(([from, to]) => to.causeId !== from.id)).toEqual([])
    expect(new Set(arrows.map(([, to]) => to.id)).size).toBe(400)

    const slices = file.traceEvents.filter(({ ph }) => ph === 'X')
    const tracksOfRuns = new Set(slices.map(({ tid }) => tid))
    const instants = file.traceEvents.filter(({ ph }) => ph === 'i')
    expect(new Set(slices.map(({ tid, ts }) => `${tid} ${ts}`)).size).toBe(600)
    expect(slices.filter(({ dur }) => !dur)).toEqual([])
    expect(instants.filter(({ tid }) => !tracksOfRuns.has(tid))).toHaveLength(200)
  })
})

test("no arrow is lost where the worker's clock is ahead of the page's", async () => {
  const bus = newBus()
  await start(bus, ({ on, registry, e }) => {
    const { now } = Date
    Date.now = () => now() + 500
    on(e.a, () => registry.emit(e.b))
  })
  bus.on(e.b, () => bus.emit(e.c))
  bus.on(e.c, () => {})
  const recording = trace(bus)
  for (const _ of range(20)) bus.emit(e.a)
  await bus.drain()

  const file = recording.toChromeTrace()
  expect(formatProblems(file)).toEqual([])
  expect(arrowsOf(file).filter(([from, to]) => to.causeId === from.id)).toHaveLength(40)
})
