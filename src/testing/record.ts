import { check } from '../base/checks.js'
import type { Envelope } from '../core/events/envelope.js'
import type { Messenger, Unsubscribe } from '../core/events/types.js'

/** The envelopes seen so far, oldest first: an array that grows until `stop` is called. */
export type Recording = Envelope[] & { readonly stop: Unsubscribe }

/**
 * Collects the envelope of every event that is not blocked, `lifecycle` events included.
 * @example expect(record(bus).map(({ tag }) => tag)).toContain('text.analyze')
 */
export function record(bus: Pick<Messenger, 'onAny'>): Recording {
  check(typeof bus?.onAny === 'function', 'bus', 'a bus, a scope or a registry', bus)
  const envelopes: Envelope[] = []
  const stop = bus.onAny((envelope) => envelopes.push(envelope))
  // Not enumerable, so that the recording still equals a plain array in an assertion.
  return Object.defineProperty(envelopes, 'stop', { value: stop }) as Recording
}
