import type { EventType } from '../core/events/events.js'

/** The call of a handle or a callback. Its payload is the id, the method's name and the arguments. */
export const CALL = 'threadbus.call'
/** What threads tell each other of who has which handle. */
export const TALLY = 'threadbus.tally'

const events = new Map<string, EventType>()

/** A bus refuses two definitions of a tag, so a service and its clients share one. */
export function eventOf(tag: string): EventType {
  if (!events.has(tag)) events.set(tag, { tag, version: 1, schema: undefined })
  return events.get(tag)!
}
