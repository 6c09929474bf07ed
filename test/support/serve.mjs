import { once } from 'node:events'
import { readFile } from 'node:fs/promises'
import { createServer } from 'node:http'
import { extname, join } from 'node:path'
import { json } from 'node:stream/consumers'

const TYPES = {
  '.css': 'text/css',
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
  '.wasm': 'application/wasm',
}

/** Serves a folder on loopback. What the page posts as JSON goes to `onPost`; `/wait?ms=` is slow. */
export async function serve(folder, { headers, onPost } = {}) {
  const server = createServer(async (request, response) => {
    if (request.method === 'POST') return response.end(void onPost(await json(request)))
    const { pathname, searchParams } = new URL(request.url, 'http://localhost')
    if (pathname === '/wait') {
      response.setHeader('cache-control', 'no-store')
      return void setTimeout(() => response.end(), Number(searchParams.get('ms')))
    }
    const path = pathname.replace(/\/$/, '/index.html')
    const body = await readFile(join(folder, path)).catch(() => undefined)
    const type = TYPES[extname(path)] ?? 'text/plain'
    response.writeHead(body ? 200 : 404, { 'content-type': type, ...headers }).end(body)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    close: () => server.close().closeAllConnections(),
  }
}
