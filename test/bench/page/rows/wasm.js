import { createBus } from 'threadbus'
import moduleUrl from '../../../fixtures/wasm/increment.wasm?url'
import { increment } from '../wasm-events.js'
import WasmWorker from '../workers/wasm.js?worker'

const FILLING = 3

/** The same module, behind `wasmHandlers` and behind glue in an ordinary handler. */
function calling(size, inFlight, items) {
  const candidate = (isByHand) => async () => {
    const module = await WebAssembly.compile(await (await fetch(moduleUrl)).arrayBuffer())
    const bytes = new Uint8Array(size).fill(FILLING)
    // It ends with the page, which each row has to itself.
    const bus = createBus()
    await bus.spawn(() => new WasmWorker(), { init: { module, isByHand } }).ready
    const run = async () => {
      let [sent, sum] = [0, 0]
      const keepCalling = async () => {
        while (sent++ < items) {
          const reply = await bus.request(increment, bytes)
          sum += reply.length + reply[0] + reply.at(-1)
        }
      }
      await Promise.all(Array.from({ length: inFlight }, keepCalling))
      return sum
    }
    return { run, items, checksum: items * (size + 2 * FILLING + 1) }
  }
  return { threadbus: candidate(false), 'glue by hand': candidate(true) }
}

export const rows = {
  'wasm-small': () => calling(64, 1000, 20_000),
  'wasm-large': () => calling(2 ** 20, 4, 100),
}
