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
