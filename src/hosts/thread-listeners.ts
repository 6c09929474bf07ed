import { Role, type ListenerInfo } from '../core/handlers/listener.js'
import type { Binding, Load } from '../scheduling/remote-listener.js'
import type { Slot } from '../threads/slot.js'
import { ToWorker } from '../wire/records.js'
import type { HostListeners } from './listeners.js'

type Registrar = Pick<HostListeners<unknown>, 'find' | 'add' | 'remove'>

/** The listeners that one thread has announced, and which of its host's each one is. */
export class ThreadListeners {
  readonly #slot: Slot
  readonly #host: Registrar
  /** By the numbers that the thread knows them by. */
  readonly #bindings = new Map<number, [Binding, look: string, index: number, group: number]>()
  readonly #loads = new Map<number, Load>()
  /** For each look, an index below which the thread has every one. */
  readonly #taken = new Map<string, number>()

  constructor(slot: Slot, host: Registrar) {
    this.#slot = slot
    this.#host = host
  }

  get(number: number): Binding | undefined {
    return this.#bindings.get(number)?.[0]
  }

  /** The nth of a thread's listeners that look alike is the nth on every other thread. */
  add(info: ListenerInfo): void {
    const slot = this.#slot
    const { isStarting, address, link } = slot.thread!
    const { order: number, role, tag, name, priority, version, once, concurrency, group } = info
    // A nameless `once` added at run time is one job's wait for something, which no other can share.
    const isOwn = role === Role.Receiver || (once && !isStarting && name === tag)
    // A `next` or a `stream` is a promise to the code in one slot.
    const owner = isOwn ? -address : role === Role.Watcher ? slot.index : ''
    const look = JSON.stringify([role, tag, name, priority, version, once, concurrency, owner])
    let index = this.#taken.get(look) ?? 0
    for (let it; (it = this.#host.find(look + index)); index++)
      if (!it.slots.has(slot) && (isStarting || !it.removed)) break
    this.#taken.set(look, index + 1)
    const listener = this.#host.find(look + index) ?? this.#host.add(look + index, info, slot)
    const load = this.#loads.get(group.id) ?? { given: 0, running: 0 }
    const binding: Binding = { listener, number, load, ms: listener.ms, held: 0 }
    this.#loads.set(group.id, load)
    this.#bindings.set(number, [binding, look, index, group.id])
    listener.slots.set(slot, binding)
    listener.expected.delete(slot)
    if (listener.removed) link.tell(ToWorker.Forget, number)
  }

  remove(number: number): void {
    const [{ listener }, look, index, group] = this.#bindings.get(number)!
    const taken = Math.min(this.#taken.get(look) ?? 0, index)
    if (taken) this.#taken.set(look, taken)
    else this.#taken.delete(look)
    this.#bindings.delete(number)
    this.#loads.delete(group)
    this.#host.remove(this.#slot, listener)
  }
}
