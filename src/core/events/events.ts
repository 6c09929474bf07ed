import { check, checkName, checkObject, isObject } from '../../base/checks.js'
import type { StandardSchema } from './schema.js'

declare const carried: unique symbol

/** It has no type parameters, or `eventType()` would infer its own from it and not default to `void`. */
interface AnyDefinition {
  /**
   * The event's version. A handler that was built for another version fails with
   * `VERSION_MISMATCH`.
   */
  readonly version: number
  /** The schema that checks the payload on the handler's thread, if there is one. */
  readonly schema: StandardSchema | undefined
}

/**
 * An event's types and options, as `eventType` returns them. `defineEvents` gives the event its
 * name.
 */
export interface EventDefinition<
  Payload = void,
  Reply = void,
  Progress = never,
  Input = Payload,
> extends AnyDefinition {
  /** This member holds the event's types for the compiler, and does not exist at run time. */
  readonly [carried]?: { payload: Payload; reply: Reply; progress: Progress; input: Input }
}

/**
 * One event, as `defineEvents` returns it. Senders pass `Input`, and handlers receive `Payload` and
 * return `Reply`.
 */
export interface EventType<
  Tag extends string = string,
  Payload = unknown,
  Reply = unknown,
  Progress = unknown,
  Input = Payload,
> extends EventDefinition<Payload, Reply, Progress, Input> {
  /** The event's full name, in the form `'namespace.name'`. */
  readonly tag: Tag
}

type Carried<Event extends EventType> = NonNullable<Event[typeof carried]>

/** The type of the payload that an event's handlers receive. */
export type PayloadOf<Event extends EventType> = Carried<Event>['payload']
/**
 * The type that an event's senders pass. It differs from `PayloadOf` only if a schema transforms
 * the payload.
 */
export type InputOf<Event extends EventType> = Carried<Event>['input']
/** The type of the reply that an event's handlers return. */
export type ReplyOf<Event extends EventType> = Carried<Event>['reply']
/** The type of the values that an event's handlers pass to `context.progress`. */
export type ProgressOf<Event extends EventType> = Carried<Event>['progress']

/** An object of events by name, as `defineEvents` returns it. */
export type Catalogue = Readonly<Record<string, EventType>>

/** Options of `eventType`. */
export interface EventOptions<Schema = StandardSchema> {
  /**
   * A synchronous Standard Schema, such as zod's or valibot's, that checks the payload. Handlers
   * receive its output.
   */
  schema?: Schema
  /**
   * The version of the event's payload. Raise it when the payload changes shape, so that a worker
   * from an old cache refuses the event. The default is 1.
   */
  version?: number
}

/**
 * Declares an event for `defineEvents`, with a schema that checks the payload and gives it its
 * type.
 * @example eventType<typeof order, Receipt>({ schema: order })
 */
export function eventType<Schema extends StandardSchema, Reply = void, Progress = never>(
  options: EventOptions<Schema> & { schema: Schema },
): EventDefinition<
  NonNullable<Schema['~standard']['types']>['output'],
  Reply,
  Progress,
  NonNullable<Schema['~standard']['types']>['input']
>
/**
 * Declares an event's payload, reply and progress types, for `defineEvents`.
 * @example eventType<string, number>()
 */
export function eventType<Payload = void, Reply = void, Progress = never>(
  options?: EventOptions<StandardSchema<unknown, Payload>>,
): EventDefinition<Payload, Reply, Progress>
export function eventType({ schema, version = 1 }: EventOptions = {}): AnyDefinition {
  check(Number.isInteger(version), 'version', 'an integer', version)
  check(schema === undefined || schema?.['~standard'], 'schema', 'a Standard Schema', schema)
  return { version, schema }
}

/**
 * Names a group of events, and returns them as a catalogue. Each event's tag is `'namespace.name'`.
 * Call this once, in a module that the page and its workers both import.
 * @example const text = defineEvents('text', { analyze: eventType<string, number>() })
 */
export function defineEvents<
  Namespace extends string,
  Definitions extends Record<string, AnyDefinition>,
>(
  namespace: Namespace,
  definitions: Definitions,
): {
  readonly [Name in keyof Definitions]: Definitions[Name] extends EventDefinition<
    infer Payload,
    infer Reply,
    infer Progress,
    infer Input
  >
    ? EventType<`${Namespace}.${Name & (string | number)}`, Payload, Reply, Progress, Input>
    : never
}
export function defineEvents(
  namespace: string,
  definitions: Record<string, AnyDefinition>,
): Catalogue {
  checkName('namespace', namespace)
  checkObject('definitions', definitions)
  const named = Object.entries(definitions)
  // `{ __proto__: eventType() }` sets the literal's prototype, yet the compiler sees a name.
  const inherited: AnyDefinition | null = Object.getPrototypeOf(definitions)
  if (typeof inherited?.version === 'number') named.push(['__proto__', inherited])
  return Object.freeze(
    Object.fromEntries(
      named.map(([name, definition]) => {
        const tag = `${namespace}.${name}`
        check(typeof definition?.version === 'number', tag, 'made by eventType()', definition)
        return [
          name,
          Object.freeze({ tag, version: definition.version, schema: definition.schema }),
        ]
      }),
    ),
  )
}

/** One catalogue, or a list of catalogues and single events. */
export type Events = Catalogue | readonly (Catalogue | EventType)[]

export function listEvents(events: Events): EventType[] {
  const isCatalogue = (it: unknown): it is Catalogue => isObject(it) && typeof it.tag !== 'string'
  const listed = [events].flat().flatMap((it) => (isCatalogue(it) ? Object.values(it) : it))
  listed.forEach(checkEvent)
  return listed
}

export function checkEvent(event: EventType): void {
  check(typeof event?.tag === 'string', 'event', 'an event from defineEvents()', event)
}
