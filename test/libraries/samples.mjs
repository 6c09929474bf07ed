// Makes modules of the samples in docs/synchronous.md, so that the tests run the manual's own code.
import { join } from 'node:path'
import ts from 'typescript5'
import { root } from '../../.ci/shell.mjs'
import { sidesOf } from '../support/samples.mjs'
import { writeFiles } from '../support/typecheck.mjs'

const compilerOptions = { target: 'es2022', module: 'es2022' }
const plain = (code) => ts.transpileModule(code, { compilerOptions }).outputText

/** The page's side becomes a function of what the sample takes for granted, and gives `result`. */
function write(name, heading, result, adapt = (worker) => worker) {
  const { main, worker } = sidesOf('docs/synchronous.md', heading)
  const [, imports, body] = /^((?:import .*\n)+)([^]*)/.exec(plain(main))
  writeFiles(join(root, '.cache/libraries', name), {
    // SQLite takes a script whose name ends in `.worker.js` for one of Emscripten's own threads.
    'thread.js': `import { createRegistry } from 'threadbus/worker'
      const registry = createRegistry()
      ${adapt(plain(worker))}`,
    'page.js': `${imports}
      import { Worker } from '../../../test/support/workers.ts'
      const createWorker = () => new Worker(new URL('./thread.js', import.meta.url), { type: 'module' })
      export function start(bus, terminal) {
        ${body}
        return ${result}
      }`,
  })
}

export function setup() {
  // Nothing is bundled here, so Pyodide finds its files by itself.
  write('python', 'Python, with `input()` and a stop button', 'run', (worker) =>
    worker.replace("indexURL: '/pyodide/', ", ''),
  )
  write('sqlite', 'Stop a loop', 'search', (worker) => {
    // A query that was superseded before it began would show nothing, so SQL can tell that it has.
    const begun = `database.createFunction('begun', (_) => (registry.emit(e.note), registry.flush(), 1))`
    const other = `registry.on(e.a, (sql) => database.selectValue(sql))`
    return `import '../../../test/libraries/as-browser.js'
      import { e } from '../../../test/fixtures/events.js'
      ${worker.replace('new oo1.DB();', `$& ${begun}; ${other};`)}`
  })
}
