import { coalesce } from '../../base/timing.js'

/** Counts unfinished jobs, for those who wait until there are none. */
export class Activity {
  #count = 0
  /** Jobs that called `drain` or `close` themselves, and so cannot be waited for by such calls. */
  #excused = 0
  #waiters: { resolve: () => void; lenient: boolean }[] = []
  // A microtask later, because a job that ends often starts the next one.
  readonly #checkSoon = coalesce(() => {
    this.#waiters = this.#waiters.filter(({ resolve, lenient }) => {
      const isBusy = this.#count > (lenient ? this.#excused : 0)
      if (!isBusy) resolve()
      return isBusy
    })
  })

  readonly #onChange: ((isBusy: boolean) => void) | undefined

  /** `onChange` hears when the first job comes and when the last has gone. */
  constructor(onChange?: (isBusy: boolean) => void) {
    this.#onChange = onChange
  }

  enter(): void {
    if (!this.#count++) this.#onChange?.(true)
  }

  leave(jobs = 1): void {
    if ((this.#count -= jobs) <= this.#excused && this.#waiters.length) this.#checkSoon()
    if (!this.#count) this.#onChange?.(false)
  }

  excuse(change: 1 | -1): void {
    this.#excused += change
    this.#checkSoon()
  }

  idle(lenient: boolean): Promise<void> {
    this.#checkSoon()
    return new Promise((resolve) => this.#waiters.push({ resolve, lenient }))
  }
}
