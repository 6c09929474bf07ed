import { onAbort } from '../../base/abort.js'
import { check, checkCount, checkFunction, checkObject, checkSignal } from '../../base/checks.js'
import type { Definitions } from '../events/definitions.js'
import type { EventType } from '../events/events.js'
import { limitOf } from './limit.js'
import { ANY_TAG, byPriority, newGroup, Role } from './listener.js'
import type { Callback, Listener, ListenerOptions } from './listener.js'
import { PriorityQueue, Queued } from '../../base/priority-queue.js'
import { DEFAULT_PRIORITY } from '../../base/priority.js'

const NONE: readonly Listener[] = []

/** The listeners of one tag. */
interface Bucket {
  readonly members: Set<Listener>
  readonly byCallback: WeakMap<Callback, PriorityQueue<Listener['rank']>>
  sorted: Listener[] | undefined
}

/** The listeners of one bus, scope or registry. */
export class ListenerTable {
  readonly #byTag = new Map<string, Bucket>()
  readonly #definitions: Definitions
  readonly #onChange: (listener: Listener) => void
  #added = 0
  /** Set once closed: what an attempt to add a listener then throws. */
  ended: Error | undefined

  constructor(definitions: Definitions, onChange: (listener: Listener) => void) {
    this.#definitions = definitions
    this.#onChange = onChange
  }

  /** Adds a listener, and gives the function that removes it. */
  add(
    role: Role,
    event: EventType | undefined,
    callback: Callback,
    options: ListenerOptions = {},
    onEnd?: (error: unknown) => void,
  ): () => void {
    checkFunction('a handler', callback)
    checkObject('options', options)
    const tag = event?.tag ?? ANY_TAG
    const { name = callback.name || tag, priority = DEFAULT_PRIORITY, signal } = options
    const { concurrency = Infinity, group = newGroup(), subject = callback } = options
    check(typeof name === 'string', 'name', 'a string', name)
    check(Number.isFinite(priority), 'priority', 'a finite number', priority)
    checkCount('concurrency', concurrency)
    checkSignal(signal)
    if (this.ended) throw this.ended
    if (signal?.aborted) return () => {}
    if (event) this.#definitions.claim(event)

    const remove = (): void => this.#remove(listener)
    const listener: Listener = {
      order: ++this.#added,
      rank: new Queued(this.#added),
      role,
      tag,
      version: event?.version ?? 0,
      name,
      priority,
      once: !!options.once,
      concurrency,
      group,
      event,
      callback,
      limit: limitOf(subject, concurrency, options.group ? '' : tag),
      remove,
      onEnd,
      stopWatchingSignal: onAbort(signal, remove),
      removed: false,
    }
    const { members = new Set<Listener>(), byCallback = new WeakMap() } = this.#byTag.get(tag) ?? {}
    this.#byTag.set(tag, { members: members.add(listener), byCallback, sorted: undefined })
    if (!byCallback.has(callback)) byCallback.set(callback, new PriorityQueue())
    byCallback.get(callback)!.add(Object.assign(listener.rank, { priority, listener }))
    this.#onChange(listener)
    return remove
  }

  /** A tag's listeners in running order. The array never changes, so it is safe to iterate. */
  list(tag: string): readonly Listener[] {
    const bucket = this.#byTag.get(tag)
    return bucket ? (bucket.sorted ??= [...bucket.members].sort(byPriority)) : NONE
  }

  /** The first in running order to have this callback. */
  find(tag: string, callback: Callback): Listener | undefined {
    return this.#byTag.get(tag)?.byCallback.get(callback)?.first?.listener
  }

  all(): Listener[] {
    return [...this.#byTag.values()].flatMap(({ members }) => [...members])
  }

  end(error: Error): void {
    this.ended = error
    for (const listener of this.all()) {
      listener.remove()
      listener.onEnd?.(error)
    }
  }

  #remove(listener: Listener): void {
    if (listener.removed) return
    listener.removed = true
    listener.stopWatchingSignal?.()
    if (listener.event) this.#definitions.release(listener.event)
    const bucket = this.#byTag.get(listener.tag)!
    listener.rank.queue!.remove(listener.rank)
    bucket.members.delete(listener)
    bucket.sorted = undefined
    if (!bucket.members.size) this.#byTag.delete(listener.tag)
    this.#onChange(listener)
  }
}
