/**
 * The suites, by the name that asks for them. One has a `title`, and any of:
 *
 * - `rows`: by id, a title and whether the ratio is one of rates (higher is better) or of times.
 *   The row of that id is in the `rows` of one of the suite's `files`, in `page/rows`. A row with a
 *   third member runs in Node: that is given `{ library, rounds }`, and gives what `measure` does.
 * - `isolatedPage`: the folder of a page that has the rows instead, and is served cross-origin isolated
 * - `rounds`: how many are counted, unless `--rounds` says
 * - `report({ engine, url, library, rounds })`, which prints what does not fit a row
 * - `engines`: those in which it runs unasked. Default: all
 */
export const SUITES = {
  ...(await import('./direct.mjs')),
  ...(await import('./everyday.mjs')),
  ...(await import('./start.mjs')),
  ...(await import('./warm.mjs')),
  ...(await import('./services.mjs')),
  ...(await import('./synchronous.mjs')),
  ...(await import('./pipeline.mjs')),
  ...(await import('./tabs.mjs')),
  ...(await import('./busy.mjs')),
  ...(await import('./payloads.mjs')),
  ...(await import('./large.mjs')),
  ...(await import('./heavy.mjs')),
  ...(await import('./growth.mjs')),
  ...(await import('./costs.mjs')),
}
