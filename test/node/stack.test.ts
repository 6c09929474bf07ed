// Interpreted frames are the largest, so without the compilers this does not rest on what is warm.
import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { expect, test } from 'vitest'

/** A little under what a worker has in Chromium. */
const STACK_KB = 460

const program = `
  import { codec, createBus, defineEvents, eventType } from 'threadbus'
  import { createRegistry } from 'threadbus/worker'

  class Open { constructor(inner) { this.inner = inner } }
  class Encoded extends Open {}
  const codecs = [
    codec(Open, { name: 'Open' }),
    codec(Encoded, { name: 'Encoded', encode: (it) => it.inner, decode: (it) => new Encoded(it) }),
  ]
  const kinds = {
    object: [(inner) => ({ inner }), (it) => it.inner],
    array: [(it) => [it], (it) => it[0]],
    holes: [(it) => Object.assign([], { 1: it }), (it) => it[1]],
    map: [(it) => new Map([[0, it]]), (it) => it.get(0)],
    set: [(it) => new Set([it]), (it) => [...it][0]],
    instance: [(it) => new Open(it), (it) => it.inner],
    encoded: [(it) => new Encoded(it), (it) => it.inner],
  }
  const { echo } = defineEvents('deep', { echo: eventType() })
  const { port1, port2 } = new MessageChannel()
  const registry = createRegistry({ codecs })
  registry.on(echo, (payload) => payload)
  registry.serve({ port: port1 })
  const bus = createBus({ codecs })
  bus.attach(port2)
  const levels = Array(1000).fill()
  for (const [name, [wrap, unwrap]] of Object.entries(kinds)) {
    const reply = bus.request(echo, levels.reduce(wrap, 'core'))
    console.log(name, await reply.then((it) => levels.reduce(unwrap, it), String))
  }
  await bus.close()
`

test("1,000 levels of any kind fit a browser worker's stack, also when interpreted", async () => {
  const args = ['--jitless', `--stack-size=${STACK_KB}`, '--input-type=module', '-e', program]
  const { stdout } = await promisify(execFile)(process.execPath, args)
  expect(stdout.trim().split('\n')).toEqual(
    ['object', 'array', 'holes', 'map', 'set', 'instance', 'encoded'].map((it) => `${it} core`),
  )
})
