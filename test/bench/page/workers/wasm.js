import { wasmHandlers } from 'threadbus/wasm'
import { createRegistry } from 'threadbus/worker'
import { increment } from '../wasm-events.js'

const BYTES = 2
const registry = createRegistry()

/** The least that moves bytes in and out of this one module. It checks nothing. */
async function registerByHand(module) {
  let result
  const reply = (_kind, pointer, length) => {
    result = new Uint8Array(exports.memory.buffer, pointer, length).slice()
  }
  const { exports } = await WebAssembly.instantiate(module, { threadbus: { reply } })
  registry.on(increment, (bytes) => {
    const pointer = exports.tb_alloc(bytes.length)
    new Uint8Array(exports.memory.buffer).set(bytes, pointer)
    exports.on_wasm_increment(BYTES, pointer, bytes.length)
    exports.tb_free(pointer, bytes.length)
    return result
  })
}

registry.serve({
  setup: async ({ module, isByHand }) =>
    isByHand ? registerByHand(module) : registry.register(await wasmHandlers(module, increment)),
})
