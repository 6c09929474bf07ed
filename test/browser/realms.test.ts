import { wrap } from 'comlink'
import { createRegistry } from 'threadbus/worker'
import { describe, expect, onTestFinished, test } from 'vitest'
import { e, fate, newBus, start, until } from '../support/harness.ts'
import { Worker } from '../support/workers.ts'

describe('a SharedWorker', () => {
  const connect = (bus, name) => {
    const url = new URL('../fixtures/shared.worker.js', import.meta.url)
    return bus.attach(new SharedWorker(url, { type: 'module', name }).port)
  }

  test.each(['close', 'terminate'])("serves two buses, and notices one's %s", async (method) => {
    const [first, second, name] = [newBus(), newBus(), crypto.randomUUID()]
    await Promise.all([connect(first, name).ready, connect(second, name).ready])
    expect(await first.request(e.a)).toBe(2)
    await second[method]()
    await until(async () => (await first.request(e.a)) === 1)
  })

  test.each(['port', 'self'])('is noticed when it calls %s.close()', async (what) => {
    const bus = newBus()
    const host = connect(bus, crypto.randomUUID())
    expect([await fate(bus.request(e.b, what)), host.state]).toEqual(['WORKER_LOST', 'failed'])
  })

  test('that cannot take a Wasm module fails that event alone', async () => {
    const bus = newBus()
    connect(bus, crypto.randomUUID())
    const module = new WebAssembly.Module(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0))
    const fates = await Promise.all([1, module, 3].map((it) => fate(bus.request(e.a, it))))
    expect(fates).toEqual([1, 'CLONE_FAILED', 1])
  })
})

describe('an iframe', () => {
  async function framed() {
    const frame = document.createElement('iframe')
    const script = new URL('../fixtures/frame.js', import.meta.url)
    frame.srcdoc = `<title>inside</title><script type="module" src="${script}"></script>`
    const served = new Promise((resolve) => {
      addEventListener('message', (event) => event.source === frame.contentWindow && resolve(event))
    })
    document.body.append(frame)
    onTestFinished(() => frame.remove())
    const bus = newBus()
    return { bus, frame, host: bus.attach((await served).ports[0]) }
  }

  test('serves, and notices the bus letting go', async () => {
    const { bus, frame, host } = await framed()
    expect(await bus.request(e.a)).toBe('inside')
    host.terminate()
    await until(() => frame.contentDocument.title === 'torn down')
  })

  test.each(['port', 'frame'])('is noticed when its %s goes', async (what) => {
    const { bus, frame, host } = await framed()
    await host.ready
    const pending = fate(bus.request(e.b, what))
    if (what === 'frame') await bus.request(e.a).then(() => frame.remove())
    expect(await pending).toBe('WORKER_LOST')
  })
})

test("a worker's own onmessage and Comlink keep working beside its registry", async () => {
  const bus = newBus()
  let worker
  const url = new URL('../fixtures/neighbours.worker.js', import.meta.url)
  await bus.spawn(() => (worker = new Worker(url, { type: 'module' }))).ready
  worker.postMessage('mine')
  expect(await wrap(worker).add(1, 2)).toBe(3)
  expect(await bus.request(e.a)).toEqual(['mine', 'APPLY'])
})

test('a canvas moves to its worker, and a bitmap comes back', async () => {
  const bus = newBus()
  await start(bus, ({ on, e, transfer }) =>
    on(e.a, (canvas) => {
      canvas.getContext('2d').fillRect(0, 0, 1, 1)
      const bitmap = canvas.transferToImageBitmap()
      return transfer(bitmap, [bitmap])
    }),
  )
  const canvas = new OffscreenCanvas(3, 2)
  expect((await bus.request(e.a, canvas, { transfer: [canvas] })).width).toBe(3)
})

test('a DOM node names its path', async () => {
  const bus = newBus()
  await start(bus, ({ on, e }) => on(e.a, () => {}))
  const { errors } = await bus.dispatch(e.a, { target: document.body })
  expect(errors).toMatchObject([{ code: 'CLONE_FAILED', path: 'payload.target' }])
})

test('serve() on a page says what it needs', () => {
  expect(() => createRegistry().serve()).toThrow(/needs \{ port \}/)
})
