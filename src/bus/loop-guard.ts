import { after, type Cancel } from '../base/timing.js'

/** Sends nested in one call stack. Engines overflow theirs at a few times this. */
const MOST_NESTED = 256
/** Sends in a row, each made synchronously by a handler of the last, across threads. */
const LONGEST_CHAIN = 5000
/** Emits that alternate with async handlers ending, while the event loop gets no turn. */
const STARVING_ROUNDS = 50_000
const STARVING_MS = 2000

/** Ends events that cause each other for ever, with an error that says so. */
export class LoopGuard {
  /** While set, every send throws it: a handler that sends twice would else take 2^256 steps. */
  #tripped: TypeError | undefined
  #wasReported = false
  #nesting = 0
  #asyncRunEnded = false
  #rounds = 0
  #starvingSince = 0
  #cancelProbe: Cancel | undefined

  /** `mayFollowAwait`: it is an emit, and could come from an async handler that has not ended. */
  enter(tag: string, depth: number, mayFollowAwait: boolean): void {
    const isLooping =
      this.#nesting >= MOST_NESTED ||
      depth >= LONGEST_CHAIN ||
      (mayFollowAwait && this.#asyncRunEnded && this.#isStarving())
    if (!isLooping && !this.#tripped) return void this.#nesting++
    const error =
      this.#tripped ??
      new TypeError(
        `threadbus: "${tag}" is in an endless loop of handlers that send events. ` +
          'End the cycle, or let it wait for a timer between rounds.',
      )
    if (this.#nesting) this.#tripped = error
    throw error
  }

  leave(): void {
    if (--this.#nesting || !this.#tripped) return
    this.#tripped = undefined
    this.#wasReported = false
  }

  onAsyncRunEnd(): void {
    this.#asyncRunEnded = true
  }

  /** Whether this is the loop's error on its way out through yet another handler. */
  isEcho(error: unknown): boolean {
    if (!this.#tripped || error !== this.#tripped) return false
    const wasReported = this.#wasReported
    this.#wasReported = true
    return wasReported
  }

  stop(): void {
    this.#cancelProbe?.()
  }

  /** A loop through `await` keeps the stack flat; only a timer that never gets to fire shows it. */
  #isStarving(): boolean {
    this.#asyncRunEnded = false
    if (++this.#rounds === STARVING_ROUNDS) {
      this.#starvingSince = Date.now()
      this.#cancelProbe = after(0, () => (this.#rounds = 0))
    }
    return this.#rounds > STARVING_ROUNDS && Date.now() - this.#starvingSince > STARVING_MS
  }
}
