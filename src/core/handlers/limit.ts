import { PriorityQueue, type Queued } from '../../base/priority-queue.js'

/** A run that waits for a place. */
export interface Waiter extends Queued {
  /** A place is free. If it does not take that, it must call `wake` or wait again. */
  resume(): void
}

/** One `concurrency`: how many runs overlap on this thread, and those that wait for a place. */
export class Limit {
  running = 0
  readonly waiting = new PriorityQueue<Waiter>()
  #wakes = 0
  /** The order of the last run to have taken a place. */
  #served = 0

  constructor(readonly most: number) {}

  get isFull(): boolean {
    return this.running >= this.most
  }

  /** Takes a place if one is free and nobody waits for it, and says whether it has. Else queues the run. */
  enter(run: Waiter): boolean {
    const isFree = !this.isFull && !this.waiting.first
    if (isFree) this.take(run)
    else this.waiting.add(run)
    return isFree
  }

  take(run: Waiter): void {
    this.running++
    this.#served = run.order
  }

  /**
   * The order of a connection's next run, given that of its last. A newcomer ranks beside what is being
   * served now, so that one connection's flood does not keep it waiting.
   */
  orderAfter(last: number): number {
    return Math.max(last, this.#served) + 1
  }

  leave(): void {
    this.running--
    this.wake()
  }

  /** Resumes the first waiter, if a place is free. */
  wake(): void {
    // A synchronous run ends inside `resume`, so a long line would else overflow the stack.
    if (this.#wakes++) return
    do {
      const next = !this.isFull && this.waiting.first
      if (!next) continue
      this.waiting.remove(next)
      next.resume()
    } while (--this.#wakes)
  }
}

const limits = /* @__PURE__ */ new WeakMap<object, Map<string, Limit>>()

/**
 * The limit of a handler's function for one tag, or of a service's object. It is the thread's,
 * however many buses, registries or connections serve that.
 */
export function limitOf(subject: object, most: number, tag = ''): Limit | undefined {
  if (most === Infinity) return undefined
  const known = limits.get(subject) ?? new Map<string, Limit>()
  const key = most + ' ' + tag
  if (!known.has(key)) limits.set(subject, known.set(key, new Limit(most)))
  return known.get(key)
}
