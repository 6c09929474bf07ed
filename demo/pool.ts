import type { Bus } from 'threadbus'
import { lab } from './events.js'

/** Starts a thread for each handler. Gives a function that terminates one behind the bus's back. */
export async function startPool(
  bus: Bus,
  edges: WebAssembly.Module,
): Promise<(thread: string) => void> {
  const workers: Worker[] = []
  let vacant: number | undefined
  const createWorker = (): Worker => {
    const worker = new Worker(new URL('./lab.worker.ts', import.meta.url), { type: 'module' })
    return (workers[vacant ?? workers.length] = worker)
  }
  const host = bus.spawn(createWorker, {
    name: 'lab',
    size: 'per-handler',
    init: edges,
    events: [lab.analyze],
    // Visitors press the button more often than real workers crash.
    restart: { limit: 10, withinMs: 1000 },
  })
  await host.ready
  return (thread) => workers[(vacant = Number(thread.split('#')[1]))]!.terminate()
}
