import { check } from '../../src/base/checks.js'
import type { WasmSource } from './types.js'
import { bytesOf, classOf } from './values.js'

export async function compile(source: WasmSource): Promise<WebAssembly.Module> {
  if (classOf(source) === 'WebAssembly.Module') return source
  const bytes = bytesOf(source)
  // A copy, because not every engine compiles from shared memory.
  if (bytes) return WebAssembly.compile(new Uint8Array(bytes))
  check(classOf(source) === 'Response', 'a Wasm source', 'a module, bytes or a Response', source)
  const response = source as Response
  const type = response.headers.get('content-type')
  // Many servers answer an unknown address with the app's own page.
  if (!response.ok || type?.startsWith('text/html')) {
    const { url, status } = response
    throw new Error(`threadbus: ${url} is no Wasm module: it gave ${status}, ${type}`)
  }
  // Streaming insists on the exact type, which not every server sends, and on the platform's class.
  return type === 'application/wasm' && source instanceof Response
    ? WebAssembly.compileStreaming(response)
    : WebAssembly.compile(await response.arrayBuffer())
}
