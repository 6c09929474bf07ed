import { check } from '../../base/checks.js'
import type { Catalogue, EventType, InputOf } from './events.js'

/** One sent event, as middleware and observers see it. */
export interface Envelope<Tag extends string = string, Payload = unknown> {
  readonly tag: Tag
  /** The event's id, which is unique across all the threads of a bus. */
  readonly id: number
  /** When the event was sent, in epoch milliseconds. */
  readonly timestamp: number
  /** The name of the sending thread, such as `'main'` or `'stats#0'`. */
  readonly source: string
  readonly payload: Payload
}

/** The union of the envelopes of an event, a catalogue or a union of them, discriminated on `tag`. */
export type EnvelopeOf<Source extends Catalogue | EventType> = Source extends EventType
  ? Envelope<Source['tag'], InputOf<Source>>
  : Source extends Catalogue
    ? { [Name in keyof Source]: Envelope<Source[Name]['tag'], InputOf<Source[Name]>> }[keyof Source]
    : never

export type Heading = Omit<Envelope, 'payload'>

export function envelopeOf({ tag, id, timestamp, source }: Heading, payload: unknown): Envelope {
  return { tag, id, timestamp, source, payload }
}

type Cases<Union extends Envelope> = {
  [Member in Union as Member['tag']]: (payload: Member['payload'], envelope: Member) => unknown
}
type Fallback<Union> = { _: (envelope: Union) => unknown }
type NoStrays<Given, Union extends Envelope> = {
  [Key in Exclude<keyof Given, Union['tag'] | '_'>]: never
}
type Returned<Case> = Case extends (...args: never[]) => infer Result ? Result : never

/**
 * Calls the case for an envelope's tag, or else the case `_`, and returns its result. This envelope
 * could have any tag, so every payload is `unknown` and `_` is required.
 */
export function match<Tag extends string, Result>(
  envelope: Envelope<Tag> & (string extends Tag ? unknown : never),
  cases: {
    [tag: `${string}.${string}`]: (payload: unknown, envelope: Envelope) => Result
    _: (envelope: Envelope) => Result
  },
): Result
/**
 * Calls the case for an envelope's tag, or else the case `_`, and returns its result. The call
 * compiles only if every tag has a case, or if `_` is given.
 * @example match(envelope, { 'text.analyze': (body) => body.length, _: () => 0 })
 */
export function match<
  Union extends Envelope,
  Given extends Cases<Union> | (Partial<Cases<Union>> & Fallback<Union>),
>(
  envelope: Union,
  cases: Given & NoStrays<Given, Union> & (string extends Union['tag'] ? never : unknown),
): Returned<Given[keyof Given]>
export function match(envelope: Envelope, given: object): unknown {
  const cases = given as Record<string, ((...args: unknown[]) => unknown) | undefined>
  const own = Object.hasOwn(cases, envelope.tag) && cases[envelope.tag]
  if (own) return own(envelope.payload, envelope)
  check(cases._, `the case for "${envelope.tag}", or "_",`, 'a function', cases._)
  return cases._(envelope)
}
