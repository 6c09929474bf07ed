import { checkDuration, checkObject } from '../core/checks.js'
import { after, type Cancel } from '../core/timing.js'
import type { CloseOptions } from './types.js'

/** `close` and `terminate` for a bus or a host: either can be called at any time, and again. */
export class Shutdown {
  hasBegun = false
  readonly close: (options?: CloseOptions) => Promise<void>
  readonly terminate: () => void
  readonly #deadlines: (Cancel | undefined)[] = []
  #isFinished = false
  #resolve!: () => void

  /** Both `closeGently` and `endNow` must lead to `finish`. */
  constructor(closeGently: () => Promise<void>, endNow: () => void) {
    const closed = new Promise<void>((resolve) => (this.#resolve = resolve))
    this.terminate = () => {
      this.hasBegun = true
      endNow()
    }
    this.close = async (options = {}) => {
      checkObject('options', options)
      const { timeout } = options
      checkDuration('timeout', timeout)
      if (!this.#isFinished) this.#deadlines.push(after(timeout, this.terminate))
      const isFirst = !this.hasBegun
      this.hasBegun = true
      if (isFirst) void closeGently()
      return closed
    }
  }

  finish(): void {
    this.hasBegun = this.#isFinished = true
    for (const cancel of this.#deadlines) cancel?.()
    this.#resolve()
  }
}
