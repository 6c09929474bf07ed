import { checkFunction } from '../../base/checks.js'
import { checkEvent, type EventType } from '../events/events.js'
import { tag } from './tagged.js'
import type { Handler, HandlerOptions } from '../events/types.js'

/**
 * Tags a function with the event that it handles, so that `register` can find it. You can still
 * call the result directly, as in a unit test.
 * @example export const words = handler(text.analyze, (body) => body.split(' ').length)
 */
export function handler<Event extends EventType>(
  event: Event,
  handle: Handler<Event>,
  options?: HandlerOptions,
): Handler<Event> {
  checkEvent(event)
  checkFunction('a handler', handle)
  // A wrapper, so that one function can be tagged for several events.
  const tagged: Handler<Event> = (payload, context) => handle(payload, context)
  return tag(tagged, { event, options: { name: handle.name, ...options, subject: handle } })
}
