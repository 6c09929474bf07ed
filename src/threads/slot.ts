import type { BusError } from '../base/errors.js'
import type { Cancel } from '../base/timing.js'
import type { Thread } from './thread.js'

/**
 * A place in a host for one thread at a time. Pinned work belongs to it, and so outlives a restart.
 * Only its pool changes it.
 */
export class Slot {
  thread: Thread | undefined = undefined
  /** Its thread, while that takes jobs. */
  readyThread: Thread | undefined = undefined
  /** It needs no thread now, and gets one when work waits. */
  isVacant = true
  /** Its thread was lost, and the replacement is not ready yet. */
  isRestarting = false
  /** A start that replaced no lost thread has just failed, and the next must wait. */
  isBackingOff = false
  /** Set once no thread will fill it again. */
  failure: BusError | undefined = undefined
  restarts = 0
  /** How many more jobs its thread takes before it is recycled. */
  jobsLeft = Infinity
  /** Its one timer: for a restart, for an idle thread, or for one that is to be recycled. */
  cancelTimer: Cancel | undefined = undefined
  /** `lifecycle.started` was sent for its thread, so `stopped` is owed. */
  wasAnnounced = false
  /** Resolves when the `teardown` of its thread is over. */
  teardown: Promise<void> | undefined = undefined

  constructor(
    readonly name: string,
    readonly index: number,
  ) {}

  /** Its thread is starting, or waiting to be restarted. */
  get isComing(): boolean {
    return !this.failure && !this.isVacant && (this.thread?.isStarting ?? true)
  }

  /** It has a thread that is to stay, or is about to get one. */
  get isInUse(): boolean {
    return !this.failure && !this.isVacant && !this.teardown
  }

  setTimer(cancel?: Cancel): void {
    this.cancelTimer?.()
    this.cancelTimer = cancel
  }
}
