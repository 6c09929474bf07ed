import { join } from 'node:path'
import { root } from '../../.ci/shell.mjs'
import { typecheck, writeFiles } from './typecheck.mjs'

/** Type-checks a catalogue of this many events, each with a handler, a send and a case in a `match`. */
export function checkCatalogue(size, compiler, { missing } = {}) {
  const each = (line) => Array.from({ length: size }, (_, n) => line(n)).join('\n')
  const source = `
    import { createBus, defineEvents, eventType, match, type EnvelopeOf } from 'threadbus'
    const all = defineEvents('all', { ${each((n) => `e${n}: eventType<{ f${n}: number }, number>(),`)} })
    const bus = createBus()
    ${each((n) => `bus.on(all.e${n}, (it) => it.f${n}); bus.emit(all.e${n}, { f${n}: 1 })`)}
    export const read = (envelope: EnvelopeOf<typeof all>): number =>
      match(envelope, { ${each((n) => (n === missing ? '' : `'all.e${n}': (it) => it.f${n},`))} })
  `
  const folder = join(root, '.cache', 'catalogue')
  writeFiles(folder, { 'catalogue.ts': source })
  return typecheck(folder, ['catalogue.ts'], { compiler })
}
