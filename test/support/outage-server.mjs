/**
 * Serves `/outage?id` as a worker's script, or as a 503 while that id is down. A post with `down`
 * or without it sets which. See outage.ts.
 */
export function outageServer() {
  const down = new Set()
  const serve = (request, response) => {
    const query = new URL(request.url, 'http://localhost').searchParams
    const id = query.get('id')
    if (request.method === 'POST') {
      down[query.has('down') ? 'add' : 'delete'](id)
      return response.end()
    }
    const headers = { 'content-type': 'text/javascript', 'cache-control': 'no-store' }
    if (down.has(id)) response.writeHead(503, headers).end()
    else response.writeHead(200, headers).end("import '/test/fixtures/script.worker.js'")
  }
  return {
    name: 'outage-server',
    configureServer: (server) => void server.middlewares.use('/outage', serve),
  }
}
