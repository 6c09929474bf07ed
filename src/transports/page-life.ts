// A page's leaving: for good, into the back/forward cache, or by being frozen.
import { all, type Cancel } from '../base/timing.js'
import { listen } from './platform.js'

/** The cause of a loss that is no fault, and so is no failed attempt even if it cuts a start short. */
export class Departure extends Error {}

/** It is this very page that has left, so there is nobody to report anything to. */
export class PageLeft extends Departure {}

/** While the page is away: resolves when it is back. */
export let absence: Promise<void> | undefined

/** Calls `leave` when this window goes for good, as opposed to into the back/forward cache. */
export function onPageGone(leave: (cause: Error) => void): Cancel | false {
  const onHide = ({ persisted }: PageTransitionEvent): unknown =>
    persisted || leave(new PageLeft('the page was unloaded'))
  return 'document' in globalThis && listen(globalThis, 'pagehide', onHide)
}

/** Calls `leave` when this window stops running, whether or not it may come back. */
export function onPageAway(leave: (cause: Error) => void): Cancel | false {
  const watch = (target: object, away: string, back: string): Cancel =>
    listen(target, away, () => {
      absence ??= new Promise((resolve) => {
        const stop = listen(target, back, () => {
          stop()
          absence = undefined
          resolve()
        })
      })
      leave(new PageLeft('the page was left or frozen'))
    })
  return (
    'document' in globalThis &&
    all(watch(globalThis, 'pagehide', 'pageshow'), watch(document, 'freeze', 'resume'))
  )
}
