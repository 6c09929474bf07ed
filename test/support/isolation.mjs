/** The headers that make a page cross-origin isolated, and so give it shared memory. */
export const ISOLATING = {
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-embedder-policy': 'require-corp',
}

/** Sends them with every response. `server.headers` would miss those that other plugins write. */
export function isolation() {
  const addHeaders = (_request, response, next) => {
    for (const [name, value] of Object.entries(ISOLATING)) response.setHeader(name, value)
    next()
  }
  return {
    name: 'isolation',
    configureServer: { order: 'pre', handler: (server) => void server.middlewares.use(addHeaders) },
    // Tests skip what needs shared memory, so a page without it must not pass.
    config: () => ({ test: { setupFiles: ['test/support/expect-isolated.ts'] } }),
  }
}
