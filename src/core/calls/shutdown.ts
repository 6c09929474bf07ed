import { checkDuration, checkObject } from '../../base/checks.js'
import { after } from '../../base/timing.js'
import type { CloseOptions } from '../events/host.js'

/** `close` and `terminate` for a bus or a host: either can be called at any time, and again. */
export class Shutdown {
  hasBegun = false
  readonly close: (options?: CloseOptions) => Promise<void>
  readonly terminate: () => void
  #resolve!: () => void

  /** Both `closeGently` and `endNow` must lead to `finish`. */
  constructor(closeGently: () => unknown, endNow: () => void) {
    const closed = new Promise<void>((resolve) => (this.#resolve = resolve))
    this.terminate = () => {
      this.hasBegun = true
      endNow()
    }
    this.close = async (options = {}) => {
      checkObject('options', options)
      const { timeout } = options
      checkDuration('timeout', timeout)
      void closed.then(after(timeout, this.terminate))
      const isFirst = !this.hasBegun
      this.hasBegun = true
      if (isFirst) void closeGently()
      return closed
    }
  }

  finish(): void {
    this.hasBegun = true
    this.#resolve()
  }
}
