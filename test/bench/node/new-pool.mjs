// Each round has a new pool whose two threads are ready, and have run nothing.
import { setTimeout } from 'node:timers/promises'
import { Worker } from 'node:worker_threads'
import { Piscina } from 'piscina'
import { measure } from '../page/measure.js'

const [THREADS, JOBS] = [2, 500]
const beside = (name) => new URL(name, import.meta.url)

async function startBus(library) {
  const { createBus, defineEvents, eventType } = await import(`${library}/index.js`)
  const { echo } = defineEvents('pool', { echo: eventType() })
  const bus = createBus()
  const create = () => new Worker(beside('threadbus.worker.mjs'), { workerData: library })
  await bus.spawn(create, { size: THREADS }).ready
  return { run: (n) => bus.request(echo, n), end: () => bus.terminate() }
}

async function startPiscina() {
  const filename = beside('piscina.worker.mjs').href
  const loaded = new Int32Array(new SharedArrayBuffer(4))
  const size = { minThreads: THREADS, maxThreads: THREADS }
  const pool = new Piscina({ filename, workerData: loaded, ...size })
  // Piscina does not say when its first threads are ready.
  while (Atomics.load(loaded, 0) < THREADS) await setTimeout(5)
  return { run: (n) => pool.run(n), end: () => pool.destroy() }
}

export async function newPool({ library, rounds }) {
  const jobs = Array.from({ length: JOBS }, (_, n) => n)
  const sumOf = (numbers) => numbers.reduce((sum, n) => sum + n)
  let pool
  const candidate = (start) => () => ({
    async prepare() {
      await pool?.end()
      pool = await start(library)
    },
    run: () => Promise.all(jobs.map(pool.run)).then(sumOf),
    items: JOBS,
    checksum: sumOf(jobs),
  })
  try {
    return await measure(
      { threadbus: candidate(startBus), Piscina: candidate(startPiscina) },
      rounds,
    )
  } finally {
    await pool?.end()
  }
}
