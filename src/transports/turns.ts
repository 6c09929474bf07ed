// Lets busy code give the event loop a turn, so that its thread reads the messages that have come.
import { nodeModule } from './platform.js'

type Schedule = (run: () => void) => unknown

/** Timers that set each other fire this far apart at best. */
const TIMER_MS = 4
/** A turn by a timer includes its wait, so it takes more for one to count as long. */
const LONG_TIMER_TURN_MS = 25

let lastTurnAt = 0
let messagesRead = 0
let hasOnlyTimers = false
/** Those who wait for the timer, while one is set. */
let waiters: (() => void)[] | undefined

/** Not a `MessageChannel`: in WebKit a worker's messages to itself wait for the page. */
function findImmediate(): Schedule | undefined {
  // Deno reads messages only when it has to wait.
  if ('Deno' in globalThis) return setTimeout
  const { scheduler } = globalThis as { scheduler?: { postTask?: Schedule } }
  return (
    nodeModule<{ setImmediate: Schedule }>('timers')?.setImmediate ??
    scheduler?.postTask?.bind(scheduler)
  )
}

/** Whether more than `ms` have passed since the last turn, and since the time `since`. */
export function isTurnDue(ms: number, since = 0, now = Date.now()): boolean {
  const slice = hasOnlyTimers ? TIMER_MS : ms
  // Either may lie ahead: a clock can be set back, and `since` may come from a page's fake one.
  return Math.abs(now - since) > slice && Math.abs(now - lastTurnAt) > slice
}

export function countMessage(): void {
  messagesRead++
}

/** Calls `run` once the messages that were waiting have been read. */
export function onNextTurn(run: () => void): void {
  const immediate = findImmediate()
  hasOnlyTimers = !immediate || immediate === setTimeout
  if (!immediate) return void (waiters ?? setTimer()).push(run)
  // Chromium queues a port's next message only once it has delivered one, and so behind the first turn.
  const quietTurns = hasOnlyTimers ? 1 : 2
  const takeTurn = (left: number): void => {
    const readBefore = messagesRead
    const askedAt = Date.now()
    immediate(() => {
      lastTurnAt = Date.now()
      // A turn may bring only some of them. A long turn shows other work, which could go on for ever.
      if (
        messagesRead !== readBefore &&
        lastTurnAt - askedAt < (hasOnlyTimers ? LONG_TIMER_TURN_MS : TIMER_MS)
      )
        takeTurn(quietTurns)
      else if (left > 1) takeTurn(left - 1)
      else run()
    })
  }
  takeTurn(quietTurns)
}

export function nextTurn(): Promise<void> {
  return new Promise(onNextTurn)
}

function setTimer(): (() => void)[] {
  const due: (() => void)[] = (waiters = [])
  setTimeout(() => {
    waiters = undefined
    // Set before the work, the next timer runs out during it, so the next turn costs no wait.
    if (due.length) setTimer()
    for (const run of due) {
      lastTurnAt = Date.now()
      run()
    }
  })
  return due
}
