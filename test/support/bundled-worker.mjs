import { join } from 'node:path'
import { build } from 'vite'
import { root } from '../../.ci/shell.mjs'

const SCRIPT = '/test/fixtures/script.worker.js'

async function bundle() {
  const lib = { entry: join(root, SCRIPT), formats: ['es'] }
  const options = { lib, write: false, minify: false, target: 'es2022' }
  const [{ output }] = await build({ root, configFile: false, logLevel: 'warn', build: options })
  return output[0].code
}

/**
 * Serves the worker that most tests start as one file, as an app's build would. A browser starts a
 * thousand of them, and fetching each one's ten modules took longer than running it.
 */
export function bundledWorker() {
  let code
  const serve = (_request, response, fail) =>
    (code ??= bundle()).then(
      (text) => response.writeHead(200, { 'content-type': 'text/javascript' }).end(text),
      fail,
    )
  return {
    name: 'bundled-worker',
    configureServer: (server) => void server.middlewares.use(SCRIPT, serve),
    watchChange: () => void (code = undefined),
  }
}
