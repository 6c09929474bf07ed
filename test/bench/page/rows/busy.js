// Work while the page is busy, beside Comlink with every call posted at once, round robin.
import { wrap } from 'comlink'
import { b } from '../events.js'
import { sumOf } from '../load.js'
import { block, stepsPerMs, unevenJobs } from '../pace.js'
import { own, startBus } from '../peers.js'
import { burn } from '../work.js'
import BurnWorker from '../workers/comlink-burn.js?worker'

const FREE_MS = 4

/** Each takes the promise of the work, and keeps the page as busy as its name says until that ends. */
const calm = (work) => work
const inTasks = (ms) => (work) => {
  let timer
  const task = () => {
    block(ms)
    timer = setTimeout(task, FREE_MS)
  }
  timer = setTimeout(task, FREE_MS)
  return work.finally(() => clearTimeout(timer))
}
// In the very task that sent the work.
const stallsOnce = (work) => block(400) ?? work

function row({ lengths, page, threads = 1, size = threads, burners = 1, options, isFirstRun }) {
  const unit = stepsPerMs()
  const jobs = lengths.map((ms) => Math.round(ms * unit))
  const expected = { items: 1, checksum: burners * sumOf(jobs.map(burn)) }
  const candidate = (start) => async () => {
    let send = await start()
    const prepare = isFirstRun ? async () => void (send = await start()) : undefined
    const run = async () => sumOf((await page(Promise.all(jobs.map(send)))).flat())
    return { prepare, run, ...expected }
  }
  return {
    threadbus: candidate(async () => {
      const bus = await startBus({ size, init: { burners } })
      if (burners === 1) return (steps) => bus.request(b.burn, steps, options)
      return (steps) => bus.dispatchParallel(b.burn, steps).then(({ values }) => values)
    }),
    Comlink: candidate(async () => {
      const remotes = Array.from({ length: threads }, () => wrap(own(new BurnWorker())))
      await Promise.all(remotes.map((remote) => remote(0)))
      if (burners === 1) return (steps, n) => remotes[n % threads](steps)
      return (steps) => Promise.all(remotes.map((remote) => remote(steps)))
    }),
  }
}

const even = (count, ms) => Array(count).fill(ms)

export const rows = {
  'busy-one': () => row({ lengths: even(300, 2), page: inTasks(50) }),
  'busy-keyed': () =>
    row({ lengths: even(300, 2), page: inTasks(50), size: 2, options: { key: 1 } }),
  'busy-per-handler': () =>
    row({ lengths: even(300, 2), page: inTasks(50), threads: 2, size: 'per-handler', burners: 2 }),
  'busy-stall': () => row({ lengths: even(300, 2), page: stallsOnce }),
  'busy-first-run': () => row({ lengths: even(300, 2), page: stallsOnce, isFirstRun: true }),
  'pool-frames': () => row({ lengths: even(600, 2), page: inTasks(12), threads: 2 }),
  'pool-tasks': () => row({ lengths: even(600, 2), page: inTasks(50), threads: 2 }),
  'pool-stall': () => row({ lengths: even(600, 2), page: stallsOnce, threads: 2 }),
  'pool-calm': () => row({ lengths: even(6000, 0.1), page: calm, threads: 2 }),
  'pool-uneven': () => row({ lengths: unevenJobs(), page: inTasks(12), threads: 2 }),
}
