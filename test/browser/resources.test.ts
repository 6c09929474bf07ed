// The library's private clones of frames hold real resources, so it must close or move them all.
import { describe, expect, test, vi } from 'vitest'
import { e, fate, newBus, start, until } from '../support/harness.ts'

const newFrame = () =>
  new VideoFrame(new Uint8Array(16), {
    format: 'RGBA',
    codedWidth: 2,
    codedHeight: 2,
    timestamp: 0,
  })

/** Gives a function that lists the clones of frames made on this thread from now on. */
function watchClones() {
  const { mock } = vi.spyOn(globalThis, 'structuredClone')
  return () =>
    mock.results.flatMap(({ value }) => [value].flat(2)).filter((it) => it instanceof VideoFrame)
}

describe.runIf(globalThis.VideoFrame)('no clone of a frame stays open', () => {
  test.each([1, 2])('once %i threads have had it', async (size) => {
    const bus = newBus()
    const script = ({ on, e }) => on(e.a, (frame) => [frame.codedWidth, frame.close()][0])
    await start(bus, script, { size })
    const [clones, frame] = [watchClones(), newFrame()]
    const sent = bus.dispatchParallel(e.a, frame, { broadcast: true })
    frame.close()
    expect((await sent).values).toEqual(Array(size).fill(2))
    expect(clones()).not.toEqual([])
    await until(() => clones().every((it) => it.format === null))
  })

  test('when its call is superseded or aborted', async () => {
    const [bus, controller] = [newBus(), new AbortController()]
    const starting = start(bus, ({ on, e }) => on(e.a, (frame) => frame.close()))
    const [clones, frame] = [watchClones(), newFrame()]
    const options = [{ supersede: 'k' }, { supersede: 'k', signal: controller.signal }]
    const calls = options.map((it) => fate(bus.request(e.a, frame, it)))
    frame.close()
    controller.abort('enough')
    await starting
    expect(await Promise.all(calls)).toEqual(['SUPERSEDED', 'enough'])
    expect(clones()).not.toEqual([])
    await until(() => clones().every((it) => it.format === null))
  })
})
