import type { EventType } from '../../src/core/events/events.js'

export interface HandlerExport {
  exportName: string
  event: EventType
  /** The label, or else the whole export name. */
  name: string
}

const NEAR_NAMES = 3

/** Pairs each `on_…` export with its event. One that fits no event, or two, is an error. */
export function findHandlerExports(
  module: WebAssembly.Module,
  events: EventType[],
): HandlerExport[] {
  const functions = WebAssembly.Module.exports(module)
    .filter(({ kind }) => kind === 'function')
    .map(({ name }) => name)
  const candidates = functions.filter((name) => name.startsWith('on_'))
  const missing = ['tb_alloc', 'tb_free'].find((name) => !functions.includes(name))
  if (missing || !candidates.length) {
    throw new TypeError(
      `threadbus: the Wasm module does not export ${missing ?? 'any on_<namespace>_<name>'}. ` +
        'A module with glue of its own is hosted with setup and on() instead.',
    )
  }
  const known = [...new Set(events)].flatMap((event) =>
    stemsOf(event).map((stem) => ({ event, stem })),
  )
  return candidates.map((exportName) => {
    const [best, rival] = known
      .filter(({ stem }) => exportName === stem || exportName.startsWith(`${stem}__`))
      .sort((a, b) => b.stem.length - a.stem.length)
    if (!best) throw unknownExport(exportName, events)
    if (rival?.stem === best.stem) {
      const tags = `"${best.event.tag}" or "${rival.event.tag}"`
      throw new TypeError(
        `threadbus: the Wasm export ${exportName} could mean ${tags}. Rename one.`,
      )
    }
    return {
      exportName,
      event: best.event,
      name: exportName.slice(best.stem.length + 2) || exportName,
    }
  })
}

/** The tag itself, the tag as an identifier, and the tag as an ASCII identifier. */
function stemsOf({ tag }: EventType): string[] {
  const spellings = [tag, tag.replace(/[^\p{L}\p{M}\p{N}]/gu, '_'), tag.replace(/\W/g, '_')]
  return [...new Set(spellings)].map((spelling) => `on_${spelling}`)
}

function unknownExport(exportName: string, events: EventType[]): TypeError {
  const written = exportName.split('__')[0]!
  const nearestFirst = (stems: string[]): string[] =>
    stems
      .map((stem) => ({ stem, distance: editDistance(written, stem) }))
      .sort((a, b) => a.distance - b.distance)
      .map(({ stem }) => stem)
  const stems = new Set(events.map((event) => nearestFirst(stemsOf(event))[0]!))
  const near = nearestFirst([...stems]).slice(0, NEAR_NAMES)
  return new TypeError(
    `threadbus: the Wasm export ${exportName} names no event in the catalogue. ` +
      `The nearest names are: ${near.join(', ') || 'none, it is empty'}.`,
  )
}

function editDistance(from: string, to: string): number {
  let above = Array.from({ length: to.length + 1 }, (_, column) => column)
  for (let line = 0; line < from.length; line++) {
    const row = [line + 1]
    for (let column = 0; column < to.length; column++) {
      const swap = above[column]! + (from[line] === to[column] ? 0 : 1)
      row.push(Math.min(swap, above[column + 1]! + 1, row[column]! + 1))
    }
    above = row
  }
  return above[to.length]!
}
