import { check, checkObject } from '../../src/base/checks.js'
import { listEvents, type Events } from '../../src/core/events/events.js'
import type { Callback } from '../../src/core/handlers/listener.js'
import { tag } from '../../src/core/handlers/tagged.js'
import type { Handler } from '../../src/core/events/types.js'
import { compile } from './compile.js'
import { findHandlerExports } from './exports.js'
import { Guest } from './guest.js'
import type { WasmOptions, WasmSource } from './types.js'

export type { WasmOptions, WasmSource }

/**
 * Instantiates a module and makes a handler of each export named `on_<namespace>_<name>` or
 * `on_<namespace>_<name>__<label>`. The module may emit any event of the catalogue.
 * @example registry.register(await wasmHandlers(fetch(wasmUrl), image))
 */
export async function wasmHandlers(
  source: WasmSource | PromiseLike<WasmSource>,
  catalogue: Events,
  options: WasmOptions = {},
): Promise<Handler[]> {
  checkObject('options', options)
  const { imports = {}, wasi } = options
  check(Object(imports) === imports, 'imports', 'an object', imports)
  check(wasi === undefined || typeof wasi === 'function', 'wasi', 'a function that makes one', wasi)
  const events = listEvents(catalogue)
  const module = await compile(await source)
  const found = findHandlerExports(module, events)
  const guest = new Guest(module, options, events)
  await guest.start()
  return found.map(({ exportName, event, name }) => {
    const handle: Callback = (payload, context) => guest.handle(exportName, payload, context)
    return tag(handle, { event, options: { name }, onRegister: (to) => guest.connect(to) })
  })
}
