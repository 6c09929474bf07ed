import { closedError } from '../base/errors.js'
import { after, type Cancel } from '../base/timing.js'
import { Link } from '../wire/index.js'
import type { Frame } from '../wire/protocol.js'
import type { MemoryWriter } from '../wire/shared-memory.js'

/** A close waits this long for the answer to a question that is asked during it. */
const ANSWER_GRACE_MS = 1000

const ignore = (): void => {}

/** The call for which a thread is blocked. It is answered as any other, by a link that ends in shared memory. */
export class BlockedCall {
  readonly link = new Link({ onFrame: ignore, onBroken: ignore })
  /** Cancels the call. */
  cancel: (reason: unknown) => void = ignore
  #cancelGrace: Cancel | undefined

  /** `job` is the number of the job that asks, or 0. */
  constructor(
    memory: MemoryWriter,
    number: number,
    readonly job: number,
  ) {
    const postMessage = (frame: unknown): void => {
      this.cancel = ignore
      this.#cancelGrace?.()
      memory.answer(number, frame as Frame)
    }
    this.link.open({ postMessage, on: ignore } as never)
  }

  /** Its host closes, which must not wait for an answer that may never come. `isLate`: it was asked since. */
  close(isLate?: boolean): void {
    const end = (): void => this.cancel(closedError("This thread's host"))
    if (this.cancel === ignore) return
    if (isLate) this.#cancelGrace ??= after(ANSWER_GRACE_MS, end)
    else if (!this.#cancelGrace) end()
  }
}
