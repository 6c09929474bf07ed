import { listEvents, type Events } from '../../src/core/events.js'
import type { Callback } from '../../src/core/listener.js'
import { tag } from '../../src/core/tagged.js'
import type { Handler } from '../../src/core/types.js'
import { compile, type WasmSource } from './compile.js'
import { findHandlerExports } from './exports.js'
import { Guest } from './guest.js'

export type { WasmSource }

/** Options of `wasmHandlers`. */
export interface WasmOptions {
  /** What the module imports, beside the `threadbus` functions. */
  imports?: WebAssembly.Imports
}

/**
 * Instantiates a module and makes a handler of each export named `on_<namespace>_<name>` or
 * `on_<namespace>_<name>__<label>`. The module may emit any event of the catalogue.
 * @example registry.register(await wasmHandlers(fetch(wasmUrl), image))
 */
export async function wasmHandlers(
  source: WasmSource | PromiseLike<WasmSource>,
  catalogue: Events,
  { imports = {} }: WasmOptions = {},
): Promise<Handler[]> {
  const events = listEvents(catalogue)
  const module = await compile(await source)
  const found = findHandlerExports(module, events)
  const guest = new Guest(module, imports, events)
  await guest.instantiate()
  return found.map(({ exportName, event, name }) => {
    const handle: Callback = (payload, context) => guest.call(exportName, payload, context)
    return tag(handle, { event, options: { name }, onRegister: (to) => guest.connect(to) })
  })
}
