import { after, type Cancel } from '../base/timing.js'
import { onNextTurn } from './turns.js'

/** A timer that is later than this has been kept waiting by other work. */
const STALL_MS = 4

/** What has come from the thread that a timer is to judge. */
export interface Inbox {
  /** How many messages have arrived, and when the last one that was read had been sent. */
  readonly received: number
  readonly lastSentAt: number
  /** Something that has arrived is still being read. */
  readonly isBehind: boolean
  /** Runs a step once all that has arrived has been read. */
  whenRead(step: () => void): void
}

/**
 * A timer that judges another thread, and never for this one's being busy: the verdict waits until
 * all that the thread had sent by then has been read.
 */
export function judgeAfter(ms: number, inbox: Inbox, verdict: () => void): Cancel {
  const dueAt = performance.now() + ms
  let isCancelled = false
  const readUpTo = (deadline: number, then: () => void): void => {
    const { received } = inbox
    const goOn = (): void => {
      if (isCancelled) return
      if (inbox.received === received || inbox.lastSentAt > deadline) then()
      else readUpTo(deadline, then)
    }
    onNextTurn(() => inbox.whenRead(goOn))
  }
  let cancelTimer = after(ms, () => {
    const { received } = inbox
    const wasBehind = inbox.isBehind || performance.now() - dueAt > STALL_MS
    readUpTo(Date.now(), () => {
      if (!wasBehind && inbox.received === received) return verdict()
      // The thread may have been waiting for an answer from this one, so it gets that time back.
      const lagMs = Math.max(0, Math.min(performance.now() - dueAt, ms))
      cancelTimer = after(lagMs, () => readUpTo(Date.now(), verdict))
    })
  })
  return () => {
    isCancelled = true
    cancelTimer?.()
  }
}
