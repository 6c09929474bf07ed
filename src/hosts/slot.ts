import type { BusError } from '../core/errors.js'
import type { Cancel } from '../core/timing.js'
import { Line } from './queue.js'
import type { Thread } from './thread.js'

/** A place in a host for one thread at a time. Pinned work belongs to it, and so outlives a restart. */
export class Slot {
  readonly line = new Line()
  thread: Thread | undefined = undefined
  /** Set once no thread will fill it again. */
  failure: BusError | undefined = undefined
  cancelRestart: Cancel | undefined = undefined
  completed = 0
  restarts = 0

  constructor(
    readonly name: string,
    readonly index: number,
  ) {}

  /** Its thread is starting, or waiting to be restarted. */
  get isComing(): boolean {
    return !this.failure && (this.thread?.isStarting ?? true)
  }

  get readyThread(): Thread | undefined {
    return this.thread?.isReady ? this.thread : undefined
  }
}
