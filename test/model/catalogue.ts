// The model's events, and the handlers that every host has for them.

/** The options of each handler, by event. Only emits use the first four, so that they can be balanced. */
export const HANDLERS = {
  single: [{}],
  pair: [{}, {}],
  paced: [{ concurrency: 2 }],
  cancellable: [{}],
  asked: [{}, {}],
  limited: [{ concurrency: 1 }],
  streamed: [{}],
  first: [{ once: true }, {}],
  /** The library cannot tell these apart by name, and a thread may remove one. */
  twins: [{ name: undefined }, { name: undefined }],
  /** Each host has an event of its own for this one, so a thread that sends it asks itself. */
  own: [{}],
}
export const EMITTED = ['single', 'pair', 'paced', 'cancellable']

/** Events whose handlers come and go. */
export const CHANGING = ['first', 'twins']

/** The manual's limit for an async handler that has no `concurrency`. */
export const MOST_OVERLAP = 10_000

/** How many items a stream has, and how far it may run before its reader. */
export const ITEMS = 5
export const AHEAD = 2

export const handlersOf = (host, tag) => HANDLERS[tag].map((_, n) => `${host.name}/${tag}${n}`)

export function defineCatalogue({ defineEvents, eventType }) {
  const names = [...Object.keys(HANDLERS), 'ownh0', 'ownh1', 'relay', 'feed']
  return defineEvents('m', Object.fromEntries(names.map((name) => [name, eventType()])))
}

export const eventOf = (events, tag, host) => events[tag === 'own' ? tag + host.name : tag]
