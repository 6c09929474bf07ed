import { check } from '../../src/base/checks.js'
import type { GuestMemory } from './memory.js'
import type { Wasi, WasmOptions } from './types.js'
import { BuiltInWasi } from './wasi.js'

export type Functions = Record<string, (...args: number[]) => number | void>

export interface Instance {
  readonly exports: Functions
  /** Set if the module imports from the built-in WASI. */
  readonly builtIn: BuiltInWasi | undefined
  /** Runs the module's start-up code. */
  initialize(): unknown
}

const WASI = 'wasi_snapshot_preview1'

/** Links a module to the host's functions, the user's imports and a WASI, and finds its memory. */
export async function instantiate(
  module: WebAssembly.Module,
  host: Functions,
  memory: GuestMemory,
  { imports = {}, wasi: createWasi }: WasmOptions,
): Promise<Instance> {
  const wasi = createWasi && checkWasi(await createWasi())
  let builtIn: BuiltInWasi | undefined

  const find = (from: string, name: string): unknown => {
    if (from === 'threadbus' && Object.hasOwn(host, name)) return host[name]
    const given = imports[from]?.[name]
    if (given !== undefined || from !== WASI) return given
    // A real WASI would end the process, or throw a value that only its own `start` understands.
    if (name === 'proc_exit') return exit
    return wasi
      ? Reflect.get(wasi.wasiImport, name)
      : (builtIn ??= new BuiltInWasi(memory)).find(name)
  }

  // As the platform does, read only what the module asks for: `imports` may be a Proxy.
  const linked: WebAssembly.Imports = Object.create(null)
  let own: WebAssembly.Memory | undefined
  for (const { module: from, name, kind } of WebAssembly.Module.imports(module)) {
    const value = find(from, name)
    ;(linked[from] ??= Object.create(null))[name] = value as WebAssembly.ImportValue
    if (kind === 'memory') own ??= value as WebAssembly.Memory | undefined
  }
  const instance = await WebAssembly.instantiate(module, linked)
  const exported = WebAssembly.Module.exports(module).filter(({ kind }) => kind === 'memory')
  const chosen = exported.find(({ name }) => name === 'memory') ?? exported[0]
  if (chosen) own = instance.exports[chosen.name] as WebAssembly.Memory
  if (!own) throw new TypeError('threadbus: the Wasm module must export its memory')
  memory.use(own)

  const exports = instance.exports as Functions
  // Bindings cannot tell whether the linker will add an `_initialize`, so theirs has another name.
  const _initialize = exports._initialize ?? exports.tb_initialize
  // A WASI looks for these two under their usual names.
  const isUsual = chosen?.name === 'memory' && _initialize === exports._initialize
  const shown = isUsual ? instance : { exports: { ...exports, memory: own, _initialize } }
  const initialize = (): unknown => (wasi ? wasi.initialize(shown) : _initialize?.())
  return { exports, builtIn, initialize }
}

function checkWasi(wasi: Wasi): Wasi {
  const isWasi = wasi?.wasiImport && typeof wasi.initialize === 'function'
  check(isWasi, 'what wasi() gives', 'an object with wasiImport and initialize', wasi)
  return wasi
}

function exit(code: number): never {
  throw new WebAssembly.RuntimeError(`the Wasm module exited with code ${code}`)
}
