import { once } from 'node:events'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { build } from 'vite'
import { root } from '../../.ci/shell.mjs'

async function bundle() {
  const lib = { entry: join(root, 'test/fixtures/window.js'), formats: ['es'] }
  const options = { lib, write: false, minify: false, target: 'es2022' }
  const [{ output }] = await build({ root, configFile: false, logLevel: 'warn', build: options })
  return `<!doctype html><script type="module">${output[0].code}</script>`
}

/** Serves `fixtures/window.js` as a page of another site. `/other-origins` gives two such origins. */
export function frameServer() {
  let origins
  async function start() {
    const page = await bundle()
    const listen = async () => {
      const server = createServer((_, response) =>
        response.writeHead(200, { 'content-type': 'text/html; charset=utf-8' }).end(page),
      )
      await once(server.listen(0, '127.0.0.1').unref(), 'listening')
      return `http://127.0.0.1:${server.address().port}`
    }
    return JSON.stringify([await listen(), await listen()])
  }
  const serve = (_request, response, fail) =>
    (origins ??= start()).then((text) => response.end(text), fail)
  return {
    name: 'frame-server',
    configureServer: (server) => void server.middlewares.use('/other-origins', serve),
  }
}
