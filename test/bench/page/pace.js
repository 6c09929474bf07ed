import { seeded } from '../../support/random.js'
import { burn } from './work.js'

/** How many steps of `burn` this machine does in a millisecond. */
export function stepsPerMs() {
  const timeOf = (steps) => {
    const start = performance.now()
    globalThis.burned = burn(steps)
    return performance.now() - start
  }
  return Math.round(1e6 / Math.min(timeOf(1e6), timeOf(1e6), timeOf(1e6)))
}

/** In milliseconds: one job of 300, then 15 of 20 shuffled among 400 of 1. */
export function unevenJobs() {
  const random = seeded(6)
  const rest = [...Array(15).fill(20), ...Array(400).fill(1)].map((ms) => [random(), ms])
  return [300, ...rest.sort(([x], [y]) => x - y).map(([, ms]) => ms)]
}

/** Blocks the page without using a core, which the workers need. */
export function block(ms) {
  const request = new XMLHttpRequest()
  request.open('GET', `/wait?ms=${ms}`, false)
  request.send()
}
