/** What `node:wasi` and `@bjorn3/browser_wasi_shim` have in common. */
export interface Wasi {
  readonly wasiImport: object
  initialize(instance: { exports: object }): unknown
}

/** Options of `wasmHandlers`. */
export interface WasmOptions {
  /** What the module imports, beside the `threadbus` functions and WASI. */
  imports?: WebAssembly.Imports
  /** Makes a WASI for each instance. Default: a built-in one, with a console and no files. */
  wasi?: () => Wasi | PromiseLike<Wasi>
}
