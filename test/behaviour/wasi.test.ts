import { WASI } from '@bjorn3/browser_wasi_shim'
import { wasmHandlers } from 'threadbus/wasm'
import { describe, expect, test, vi } from 'vitest'
import { catalogue, load } from '../fixtures/wasm/load.js'
import { newBus, rejection } from '../support/harness.ts'
import { isNode } from '../support/workers.ts'

const bytes = await load(new URL('../fixtures/wasm/system.wasm', import.meta.url))
const system = catalogue('system', 'write survey lacks time random exit')
const [BAD_DESCRIPTOR, INVALID, NOT_IMPLEMENTED] = [8, 28, 52]

async function systemBus(options) {
  const bus = newBus()
  bus.register(await wasmHandlers(bytes, system, options))
  return bus
}

describe('the built-in WASI', () => {
  test('prints whole lines, and an unfinished one when the handler returns', async () => {
    const [log, error] = ['log', 'error'].map((it) => vi.spyOn(console, it).mockReturnValue())
    const bus = await systemBus()
    const write = (descriptor, text) =>
      bus.request(system.write, Uint8Array.of(descriptor, ...new TextEncoder().encode(text)))
    expect(await write(1, 'naïve 🧵\n\nrest')).toEqual([0])
    expect(await write(2, 'oh\n')).toEqual([0])
    expect(await write(3, 'lost\n')).toEqual([BAD_DESCRIPTOR])
    expect(log.mock.calls).toEqual([['naïve 🧵'], [''], ['rest']])
    expect(error.mock.calls).toEqual([['oh']])
  })

  test('has no arguments, no environment and no files', async () => {
    const bus = await systemBus()
    expect(await bus.request(system.survey)).toEqual([1, 0, 0])
    expect(await bus.request(system.lacks)).toEqual([BAD_DESCRIPTOR, NOT_IMPLEMENTED, INVALID])
  })

  test('tells the time', async () => {
    const bus = await systemBus()
    vi.spyOn(Date, 'now').mockReturnValue(1_800_000_000_123)
    expect(await bus.request(system.time)).toEqual([1_800_000_000_123])
  })

  test('gives more random bytes than the platform does at once', async () => {
    const random = await (await systemBus()).request(system.random, new Uint8Array(200_000))
    expect(new Set(random.slice(0, 20_000)).size).toBe(256)
    expect(new Set(random.slice(-20_000)).size).toBe(256)
  })

  test('gives way to a function in imports', async () => {
    const bus = await systemBus({ imports: { wasi_snapshot_preview1: { proc_raise: () => 99 } } })
    expect(await bus.request(system.lacks)).toEqual([BAD_DESCRIPTOR, 99, INVALID])
  })
})

const nodeWasi = (args) =>
  new (process.getBuiltinModule('wasi').WASI)({ version: 'preview1', args })
const real = [['the browser shim', (args) => new WASI(args, [], [], { debug: false })]]
if (isNode) real.push(['node:wasi', nodeWasi])

test.each(real)('%s is made and initialized once for each instance', async (_, make) => {
  const args = []
  const bus = await systemBus({ wasi: async () => args.push('more') && make([...args]) })
  expect(await bus.request(system.survey)).toEqual([1, 1, 0])
  await rejection(bus.request(system.exit))
  expect(await bus.request(system.survey)).toEqual([1, 2, 0])
})

test.each([['the built-in WASI'], ...real])('on %s, proc_exit is a trap', async (_, make) => {
  const bus = await systemBus({ wasi: make && (() => make([])) })
  const error = await rejection(bus.request(system.exit))
  expect(error).toBeInstanceOf(WebAssembly.RuntimeError)
  expect(error.message).toMatch(/exited with code 3/)
})

test('a wrong wasi option is named', async () => {
  const messageOf = async (wasi) => (await rejection(systemBus({ wasi }))).message
  expect(await messageOf(real[0][1]([]))).toMatch(/wasi must be a function that makes one/)
  expect(await messageOf(() => ({}))).toMatch(/an object with wasiImport and initialize/)
})

test.runIf(isNode)('node:wasi given as imports names the cure', async () => {
  const bus = await systemBus({ imports: nodeWasi([]).getImportObject() })
  expect((await rejection(bus.request(system.survey))).message).toMatch(/option \{ wasi: /)
})
