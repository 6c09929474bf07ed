import { join } from 'node:path'
import { build } from 'vite'
import { root } from '../../.ci/shell.mjs'

const SCRIPTS = ['/test/fixtures/script.worker.js', '/test/fixtures/direct.worker.js']

async function bundle(script) {
  const lib = { entry: join(root, script), formats: ['es'] }
  const options = { lib, write: false, minify: false, target: 'es2022' }
  const [{ output }] = await build({ root, configFile: false, logLevel: 'warn', build: options })
  return output[0].code
}

/**
 * Serves each worker that many tests start as one file, as an app's build would. A browser starts a
 * thousand of them, and fetching each one's ten modules took longer than running it.
 */
export function bundledWorker() {
  let codes = {}
  const serve = (script) => (_request, response, fail) =>
    (codes[script] ??= bundle(script)).then(
      (text) => response.writeHead(200, { 'content-type': 'text/javascript' }).end(text),
      fail,
    )
  return {
    name: 'bundled-worker',
    configureServer: (server) => SCRIPTS.forEach((it) => server.middlewares.use(it, serve(it))),
    watchChange: () => void (codes = {}),
  }
}
