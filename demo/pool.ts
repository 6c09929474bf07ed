import type { Bus } from 'threadbus'
import { lab } from './events.js'
import { standBy } from './standby.js'

export interface Pool {
  /** Starts the threads, unless they are there. */
  ready(): Promise<void>
  /** Terminates one behind the bus's back. */
  kill(thread: string): void
}

/** A thread for each handler. */
export function createPool(bus: Bus, edges: WebAssembly.Module): Pool {
  let workers: Worker[] = []
  let vacant: number | undefined
  const createWorker = (): Worker => {
    const worker = new Worker(new URL('./lab.worker.ts', import.meta.url), { type: 'module' })
    return (workers[vacant ?? workers.length] = worker)
  }
  const ready = standBy(bus, () => {
    workers = []
    vacant = undefined
    return bus.spawn(createWorker, {
      name: 'lab',
      size: 'per-handler',
      init: edges,
      events: [lab.analyze],
      // Restarts back off, so in a much shorter time a script that cannot load never reaches the limit.
      restart: { limit: 5, withinMs: 20_000 },
    })
  })
  const kill = (thread: string): void =>
    workers[(vacant = Number(thread.split('#')[1]))]!.terminate()
  return { ready, kill }
}
