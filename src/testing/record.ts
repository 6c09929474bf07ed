import { check } from '../base/checks.js'
import type { Envelope } from '../core/events/envelope.js'
import type { Messenger, Unsubscribe } from '../core/events/types.js'

/**
 * An array of the envelopes that `record` has seen, oldest first. It grows until you call its
 * `stop()`.
 */
export type Recording = Envelope[] & { readonly stop: Unsubscribe }

/**
 * Returns an array that collects the envelope of every event that middleware has not blocked,
 * including `lifecycle` events.
 * @example
 * const envelopes = record(bus)
 * await bus.request(text.analyze, 'one two')
 * expect(envelopes).toMatchObject([{ tag: 'text.analyze' }])
 */
export function record(bus: Pick<Messenger, 'onAny'>): Recording {
  check(typeof bus?.onAny === 'function', 'bus', 'a bus, a scope or a registry', bus)
  const envelopes: Envelope[] = []
  const stop = bus.onAny((envelope) => envelopes.push(envelope))
  // Not enumerable, so that the recording still equals a plain array in an assertion.
  return Object.defineProperty(envelopes, 'stop', { value: stop }) as Recording
}
