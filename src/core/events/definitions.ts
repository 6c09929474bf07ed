import { BusError } from '../../base/errors.js'
import type { EventType } from './events.js'

/** Remembers which definition of each tag is in use, for as long as something uses it. */
export class Definitions {
  readonly #inUse = new Map<string, { event: EventType; users: number }>()

  check(event: EventType): void {
    const { tag } = event
    const current = this.#inUse.get(tag)
    if (current && current.event !== event) {
      throw new BusError(
        'TAG_CONFLICT',
        `Two definitions of "${tag}" are in use. Import one catalogue, or rename one. ` +
          'If a hot reload made the second, remove the handlers and hosts of the first.',
        { tag },
      )
    }
  }

  claim(event: EventType): void {
    this.check(event)
    const current = this.#inUse.get(event.tag)
    if (current) current.users++
    else this.#inUse.set(event.tag, { event, users: 1 })
  }

  release(event: EventType): void {
    if (!--this.#inUse.get(event.tag)!.users) this.#inUse.delete(event.tag)
  }
}
