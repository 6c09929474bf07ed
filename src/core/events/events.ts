import { check, checkObject, isObject } from '../../base/checks.js'
import type { StandardSchema } from './schema.js'

declare const carried: unique symbol

/** It has no type parameters, or `eventType()` would infer its own from it and not default to `void`. */
interface AnyDefinition {
  /** A handler built for another version does not run. */
  readonly version: number
  /** Checks the payload on the handler's thread. */
  readonly schema: StandardSchema | undefined
}

/** What `eventType` returns: an event that `defineEvents` has yet to name. */
export interface EventDefinition<
  Payload = void,
  Reply = void,
  Progress = never,
  Input = Payload,
> extends AnyDefinition {
  /** Holds the types for the compiler; absent at run time. */
  readonly [carried]?: { payload: Payload; reply: Reply; progress: Progress; input: Input }
}

/** One event of a catalogue. Senders pass `Input`; handlers get `Payload` and answer with `Reply`. */
export interface EventType<
  Tag extends string = string,
  Payload = unknown,
  Reply = unknown,
  Progress = unknown,
  Input = Payload,
> extends EventDefinition<Payload, Reply, Progress, Input> {
  /** `'namespace.name'`, the event's name on the wire. */
  readonly tag: Tag
}

type Carried<Event extends EventType> = NonNullable<Event[typeof carried]>

/** What an event's handlers receive. */
export type PayloadOf<Event extends EventType> = Carried<Event>['payload']
/** What an event's senders pass. It differs from the payload only when a schema transforms it. */
export type InputOf<Event extends EventType> = Carried<Event>['input']
/** What an event's handlers answer. */
export type ReplyOf<Event extends EventType> = Carried<Event>['reply']
/** What an event's handlers pass to `context.progress`. */
export type ProgressOf<Event extends EventType> = Carried<Event>['progress']

/** Events by name, as `defineEvents` returns them. */
export type Catalogue = Readonly<Record<string, EventType>>

/** Options of `eventType`. */
export interface EventOptions<Schema = StandardSchema> {
  /** Any synchronous Standard Schema (zod, valibot). Handlers get its output. */
  schema?: Schema
  /** Raise it when the payload changes shape, so that a stale cached worker refuses it. Default 1. */
  version?: number
}

/**
 * Declares an event whose payload is checked by, and inferred from, a schema.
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
 * Makes a catalogue of events, each tagged `'namespace.name'`. Define it once, in a module that the
 * page and its workers both import.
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
  check(typeof namespace === 'string' && namespace, 'namespace', 'a name', namespace)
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
