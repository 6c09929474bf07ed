import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../.ci/shell.mjs'

/** The TypeScript samples of a page, by file name: the one in a first-line comment, or a made-up one. */
export function samplesOf(page) {
  const blocks = [...readFileSync(join(root, page), 'utf8').matchAll(/^```ts\n([^]*?)^```/gm)]
  const nameOf = (code, index) =>
    /^\/\/ ([\w./-]+\.ts)\b/.exec(code)?.[1] ?? `sample-${index + 1}.ts`
  return Object.fromEntries(blocks.map(([, code], index) => [nameOf(code, index), code]))
}

/** The first sample under a heading as two programs, each with the part that comes before both. */
export function sidesOf(page, heading) {
  const [, section] = readFileSync(join(root, page), 'utf8').split(`# ${heading}\n`)
  const [, code] = /^```[jt]s\n([^]*?)^```/m.exec(section)
  const [both, worker, main] = code.split(/^\/\/ (?:In the worker|On the page):\n/m)
  return { worker: both + worker, main: both + main }
}

/** The samples of a page, in any language, whose first line is a comment with a file's name. */
export function filesOf(page) {
  const sample = /^```\w+\n((?:\/\/|<!--) ([\w./-]+\.\w+)\b[^]*?)^```/gm
  const blocks = [...readFileSync(join(root, page), 'utf8').matchAll(sample)]
  return Object.fromEntries(blocks.map(([, code, name]) => [name, code]))
}
