import { check, isObject, isThenable } from '../../base/checks.js'
import type { Station } from './endpoint.js'
import type { EventType } from '../events/events.js'
import type { Callback, ListenerOptions } from './listener.js'
import type { Handler, Messenger } from '../events/types.js'

const TAGGED = /* @__PURE__ */ Symbol.for('threadbus.handler')

interface Tagging {
  event: EventType
  options: ListenerOptions
  /** Gives the function to add in its place, for a handler that must know its thread. */
  bind?: (station: Station) => Callback
  /** Told where the handler was registered, so that a Wasm module can emit there. */
  onRegister?: (messenger: Messenger) => void
}

export function tag<Tagged extends object>(handle: Tagged, tagging: Tagging): Tagged {
  return Object.assign(handle, { [TAGGED]: tagging })
}

/** Deep enough for a list of glob results, whose modules export lists of handlers. */
const SEARCH_DEPTH = 4

/** Finds each tagged function once. One without a name takes that of its export. */
export function findTagged(source: object): Map<Handler, Tagging> {
  const found = new Map<Handler, Tagging>()
  const search = (value: unknown, key: string, depth: number): void => {
    if (typeof value === 'function') {
      const tagging = (value as { [TAGGED]?: Tagging })[TAGGED]
      const isLazyImport = depth === 1 && /^\.*\//.test(key)
      check(tagging || !isLazyImport, key, 'imported with { eager: true }', value)
      if (!tagging || found.has(value as Handler)) return
      const { event, options } = tagging
      const name = options.name || (/^(\d*|default)$|\//.test(key) ? event.tag : key)
      found.set(value as Handler, { ...tagging, options: { ...options, name } })
    } else if (isObject(value) && depth < SEARCH_DEPTH && !ArrayBuffer.isView(value)) {
      for (const [name, member] of Object.entries(value)) search(member, name, depth + 1)
    }
  }
  const searchable = isObject(source) ? !isThenable(source) : Object(source)[TAGGED]
  check(searchable, 'a source', 'a loaded module, an array or a handler()', source)
  search(source, '', 0)
  return found
}
