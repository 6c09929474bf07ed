import { check, checkCount, checkDuration, isObject } from '../base/checks.js'
import { isFinal } from './greeting.js'

/** Chromium lets a killed worker hold its files for 2 s, which five restarts must outlast. */
const FIRST_BACKOFF_MS = 200
const LONGEST_BACKOFF_MS = 2000
/** A connection that ends sooner than this after its start has been lost quickly. */
const QUICK_LOSS_MS = 1000

/** How often what is lost is started again: at most `limit` times within `withinMs`. */
export type RestartOptions = false | { limit?: number; withinMs?: number }

/** The end of a connection, or of an attempt at one, that its caller did not ask for. */
interface Loss {
  readonly cause: unknown
  readonly isByConnector: boolean
  /** A connector's connection had started, or its far end has left in the ordinary way. */
  readonly isRoutine: boolean
  /** No connection of its host or its client has started so far. */
  readonly isFirst: boolean
}

/** Decides whether, and how soon, a lost worker or connection is started again. */
export class Restarts {
  readonly #limit: number
  readonly #withinMs: number
  #recent: number[] = []
  #startedAt = 0
  #quickLosses = 0

  constructor(restart: RestartOptions = {}) {
    check(
      restart === false || isObject(restart),
      'restart',
      'false or { limit, withinMs }',
      restart,
    )
    const { limit = 5, withinMs = 60_000 } = restart || { limit: 0 }
    if (limit !== 0) checkCount('restart.limit', limit)
    checkDuration('restart.withinMs', withinMs)
    this.#limit = limit
    this.#withinMs = withinMs
  }

  /** Gives the milliseconds to wait before the next attempt, if there is to be one, and that in words. */
  decide(
    { cause, isByConnector, isRoutine, isFirst }: Loss,
    isClosing?: boolean,
  ): [delay: number | undefined, fate: string] {
    if (isClosing || !this.#limit || (isByConnector ? isFinal(cause) : isFirst))
      return [undefined, 'not restarted']
    const delay = isRoutine ? this.#afterLoss() : this.#take(isByConnector)
    return [delay, delay === undefined ? 'over its restart.limit' : 'being restarted']
  }

  /**
   * Counts a restart, and gives the milliseconds to wait before it, or undefined if none is left.
   * A connector's failed attempts count for as long as they come in a row, however slow each is.
   */
  #take(isByConnector: boolean): number | undefined {
    const recent = this.#recent
    const now = performance.now()
    while (!isByConnector && now - recent[0]! >= this.#withinMs) recent.shift()
    const earlier = recent.length
    if (earlier >= this.#limit) return undefined
    recent.push(now)
    return earlier && backOff(earlier)
  }

  /** A connector's connection has started, so the attempts before it are forgiven. */
  onConnected(): void {
    this.#recent = []
    this.#startedAt = performance.now()
  }

  /** As `#take`, for the loss of such a connection. That is not counted, since tabs close all day. */
  #afterLoss(): number {
    if (performance.now() - this.#startedAt > QUICK_LOSS_MS) this.#quickLosses = 0
    else this.#quickLosses++
    return this.#quickLosses > 1 ? backOff(this.#quickLosses - 4) : 0
  }
}

/** The milliseconds to wait after so many failures in a row. */
export function backOff(failures: number): number {
  return Math.min(FIRST_BACKOFF_MS * 2 ** (failures - 1), LONGEST_BACKOFF_MS)
}
