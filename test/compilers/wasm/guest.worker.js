import { File, OpenFile, PreopenDirectory, WASI } from '@bjorn3/browser_wasi_shim'
import { wasmHandlers } from 'threadbus/wasm'
import { createRegistry } from 'threadbus/worker'
import { suite } from './events.js'

const registry = createRegistry()

/** Each has a folder `/data` that holds `note.txt`. */
const systems = {
  shim({ note }) {
    const streams = [0, 1, 2].map(() => new OpenFile(new File([])))
    const files = new Map([['note.txt', new File(new TextEncoder().encode(note))]])
    return new WASI([], [], [...streams, new PreopenDirectory('/data', files)], { debug: false })
  },
  node({ folder }) {
    const { WASI: NodeWasi } = process.getBuiltinModule('wasi')
    return new NodeWasi({ version: 'preview1', preopens: { '/data': folder } })
  },
}

for (const level of ['log', 'error']) {
  console[level] = (line) => registry.emit(suite.printed, [level, line])
}

registry.serve({
  async setup({ module, system, ...data }) {
    const wasi = system && (() => systems[system](data))
    registry.register(await wasmHandlers(module, suite, { wasi }))
  },
})
