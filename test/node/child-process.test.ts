// A port that is no MessagePort: the channel to a child process, which clones or carries JSON.
import { deepStrictEqual } from 'node:assert'
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { expect, onTestFinished, test } from 'vitest'
import { portOf } from '../fixtures/process-port.js'
import { e, fate, newBus, range, rejection } from '../support/harness.ts'

function attachChild(serialization) {
  const file = new URL('../fixtures/echo.process.js', import.meta.url)
  const child = fork(file, { serialization, execArgv: [] })
  const bus = newBus()
  onTestFinished(() => void child.kill())
  return { bus, exited: once(child, 'exit'), host: bus.attach(portOf(child)) }
}

// Node gives each typed array of a message as a view on the middle of a larger buffer.
const PAYLOADS = [
  7,
  range(100),
  range(100).map((n) => n / 3),
  range(300).map((id) => ({ id, name: `naïve 🧵 ${id}`, at: new Date(id) })),
  new Map(range(100).map((n) => [n, BigInt(n)])),
  ...[3, 5000, 300_000].flatMap((length) => [
    Uint8Array.from(range(length)),
    Float64Array.from(range(length)),
    { text: 'x', bytes: Uint8Array.from(range(length)).buffer },
  ]),
  range(400_000).map((n) => n + 0.5),
  // As a reply, this comes in pieces.
  range(40_000).map((id) => ({ id, tags: [`row ${id}`], place: { x: id / 7 } })),
  { failure: new RangeError('too far'), pattern: /a+/g },
]

test('with advanced serialization, every kind of value is echoed', async () => {
  const { bus, exited } = attachChild('advanced')
  const sameAs = (expected) => (actual) => deepStrictEqual(actual, expected)
  for (const payload of PAYLOADS) await bus.request(e.a, payload).then(sameAs(payload))
  await Promise.all(PAYLOADS.map((it) => bus.request(e.a, it))).then(sameAs(PAYLOADS))
  const streamed = []
  for await (const item of bus.requestStream(e.b, PAYLOADS)) streamed.push(item)
  sameAs(PAYLOADS)(streamed)
  await bus.close()
  expect(await exited).toEqual([0, null])
})

test('a buffer that is echoed holds nothing of the message around it', async () => {
  const { bus } = attachChild('advanced')
  for (const length of [3, 5000, 2 ** 21]) {
    const { byteOffset, buffer } = await bus.request(e.a, new Uint8Array(length))
    expect([byteOffset, buffer.byteLength]).toEqual([0, length])
  }
})

test("the child's exit is noticed", async () => {
  const { bus, host } = attachChild('advanced')
  expect([await fate(bus.request(e.c)), host.state]).toEqual(['WORKER_LOST', 'failed'])
})

test('with JSON, the start fails and says that the port must clone', async () => {
  const { bus, host, exited } = attachChild('json')
  const errors = await Promise.all([host.ready, bus.request(e.a, 1)].map(rejection))
  const error = { code: 'START_FAILED', message: expect.stringMatching(/port must clone/) }
  expect(errors).toMatchObject([error, error])
  expect(await exited).toEqual([0, null])
})
