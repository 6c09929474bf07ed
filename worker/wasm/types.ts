// These name nothing in `WebAssembly`, which Node's types lack.

/** The DOM's `WebAssembly.Module` is an empty interface, which a path or a URL would fit too. */
interface CompiledModule {
  readonly [Symbol.toStringTag]?: 'WebAssembly.Module'
}

/** A compiled `WebAssembly.Module`, its bytes, or the response that brings them. */
export type WasmSource = CompiledModule | ArrayBufferLike | ArrayBufferView | Response

/** What `node:wasi` and `@bjorn3/browser_wasi_shim` have in common. */
export interface Wasi {
  readonly wasiImport: object
  initialize(instance: { exports: object }): unknown
}

/** Options of `wasmHandlers`. */
export interface WasmOptions {
  /** What the module imports, beside the `threadbus` functions and WASI. */
  imports?: Record<string, Record<string, object | number | bigint>>
  /** Makes a WASI for each instance. Default: a built-in one, with a console and no files. */
  wasi?: () => Wasi | PromiseLike<Wasi>
}
