// This build of SQLite is for browsers alone. Elsewhere it needs their globals, and to fetch a file.
if (globalThis.process?.getBuiltinModule) {
  const { readFileSync } = process.getBuiltinModule('fs')
  const headers = { 'content-type': 'application/wasm' }
  globalThis.self ??= globalThis
  globalThis.location ??= new URL(import.meta.url)
  globalThis.fetch = async (url) => new Response(readFileSync(new URL(url)), { headers })
}
