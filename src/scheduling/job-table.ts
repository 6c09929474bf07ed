import type { RemoteJob } from './job.js'

const RING_SIZE = 2048

/**
 * One thread's jobs, by their numbers. Most are in a ring, because a `Map` that they all pass through
 * keeps them from dying young, which doubles the cost of a request.
 */
export class JobTable {
  readonly #ring = Array<RemoteJob | undefined>(RING_SIZE)
  /** Those whose place in the ring a later job has needed. */
  readonly #older = new Map<number, RemoteJob>()

  get(number: number): RemoteJob | undefined {
    const job = this.#ring[number % RING_SIZE]
    return job?.number === number ? job : this.#older.get(number)
  }

  add(job: RemoteJob): void {
    const at = job.number % RING_SIZE
    const before = this.#ring[at]
    if (before) this.#older.set(before.number, before)
    this.#ring[at] = job
  }

  delete(job: RemoteJob): void {
    const at = job.number % RING_SIZE
    if (this.#ring[at] === job) this.#ring[at] = undefined
    else this.#older.delete(job.number)
  }

  findUnfinished(): RemoteJob | undefined {
    for (const job of this.#older.values()) if (!job.done) return job
    return this.#ring.find((job) => job && !job.done)
  }

  /** Empties it, and gives what it had, in order. */
  takeAll(): RemoteJob[] {
    const jobs = [...this.#older.values(), ...this.#ring.filter((job) => !!job)]
    this.#older.clear()
    this.#ring.fill(undefined)
    return jobs.sort((a, b) => a.number - b.number)
  }
}
