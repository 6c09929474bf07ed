import { Role, type Listener } from '../src/core/handlers/listener.js'
import type { ServeOptions } from './types.js'

/** Runs `setup` for the first of a registry's connections, and `teardown` after the last. */
export class Hooks {
  readonly #options: ServeOptions
  readonly #members = new Set<object>()
  /** What `setup` has added. It goes with the last connection, since the next `setup` adds it again. */
  readonly #added: Listener[] = []
  #isSettingUp = false
  #setup: Promise<void> | undefined
  #teardown: Promise<void> | undefined

  constructor(options: ServeOptions) {
    this.#options = options
  }

  onAdded(listener: Listener): void {
    if (this.#isSettingUp && listener.role !== Role.Receiver) this.#added.push(listener)
  }

  /** Resolves once `setup` has run, with this `init` if no other came first. */
  join(member: object, init: unknown): Promise<void> {
    this.#members.add(member)
    return (this.#setup ??= this.#setUp(init).catch((error: unknown) => {
      this.#setup = undefined
      this.removeAdded()
      throw error
    }))
  }

  /** After the last member, runs `teardown`, once `idle` has resolved. Resolves when that is over. */
  leave(
    member: object,
    report: (error: unknown) => void,
    idle?: () => unknown,
  ): Promise<void> | undefined {
    const members = this.#members
    if (!members.delete(member) || members.size || !this.#setup) return this.#teardown
    const setup = this.#setup
    const tearDown = async (): Promise<void> => {
      await idle?.()
      // A connection that has come meanwhile keeps what is set up.
      if (members.size || this.#setup !== setup) return
      this.#setup = undefined
      try {
        await this.#options.teardown?.()
      } catch (error) {
        report(error)
      }
      this.removeAdded()
    }
    // An earlier member's turn may be the one that runs `teardown`, and the next `setup` must wait for that.
    return (this.#teardown = Promise.all([setup, this.#teardown]).then(tearDown, () => {}))
  }

  removeAdded(): void {
    for (const listener of this.#added.splice(0)) listener.remove()
  }

  async #setUp(init: unknown): Promise<void> {
    if (this.#teardown) await this.#teardown
    this.#isSettingUp = true
    try {
      await this.#options.setup?.(init)
    } finally {
      this.#isSettingUp = false
    }
  }
}
