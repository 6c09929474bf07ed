import edgesUrl from './wasm/edges.wasm?url'

const TIMEOUT_MS = 30_000

/** Fetches and compiles the Wasm filter. Its errors are fit to be shown. */
export async function loadEdges(): Promise<WebAssembly.Module> {
  let why = 'the server could not be reached'
  try {
    const response = await fetch(edgesUrl, { signal: AbortSignal.timeout(TIMEOUT_MS) })
    const bytes = await response.arrayBuffer()
    why = response.ok
      ? 'this browser could not compile it'
      : `the server answered ${response.status}`
    return await WebAssembly.compile(bytes)
  } catch (cause) {
    throw new Error(`The Wasm filter, edges.wasm, did not load: ${why}.`, { cause })
  }
}
