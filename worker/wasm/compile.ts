import { check } from '../../src/core/checks.js'

/** A compiled module, its bytes, or the response that brings them. */
export type WasmSource = WebAssembly.Module | ArrayBuffer | ArrayBufferView | Response

export async function compile(source: WasmSource): Promise<WebAssembly.Module> {
  const given: unknown = source
  if (given instanceof WebAssembly.Module) return given
  if (given instanceof ArrayBuffer || ArrayBuffer.isView(given)) {
    return WebAssembly.compile(given as BufferSource)
  }
  check(given instanceof Response, 'a Wasm source', 'a module, bytes or a Response', given)
  const type = given.headers.get('content-type')
  // Many servers answer an unknown address with the app's own page.
  if (!given.ok || type?.startsWith('text/html')) {
    throw new Error(`threadbus: ${given.url} is no Wasm module: it gave ${given.status}, ${type}`)
  }
  // Streaming insists on the exact type, which not every server sends.
  return type === 'application/wasm'
    ? WebAssembly.compileStreaming(given)
    : WebAssembly.compile(await given.arrayBuffer())
}
