import type { Send, Station } from '../src/core/handlers/endpoint.js'
import type { Listener } from '../src/core/handlers/listener.js'
import { Mode } from '../src/core/events/results.js'
import { after } from '../src/base/timing.js'
import { checkPort, type Channel } from '../src/transports/platform.js'
import type { Copier } from '../src/wire/index.js'
import { Farewell } from '../src/wire/records.js'
import { Hooks } from './hooks.js'
import { Session, type SessionEvents } from './session.js'
import type { ServeOptions } from './types.js'

/** `teardown` waits this long for the handlers of pages that have gone, looking again in steps. */
const ABANDONED_GRACE_MS = 1000
const STEP_MS = 5

/** The connections of one registry: one at a time, or with `accept` any number. */
export class Sessions {
  readonly #station: Pick<Station<Copier>, 'table' | 'copier'>
  /** Oldest first. One is made ahead of its port, so that what is sent until then waits in its first frame. */
  #all: Session[]
  /** Those that have ended with handlers still running. */
  #abandoned: Session[] = []
  #hooks: Hooks | undefined
  #isAccepting = false

  constructor(station: Pick<Station<Copier>, 'table' | 'copier'>) {
    this.#station = station
    this.#all = [new Session(station)]
  }

  /** The one that gets a call which names none. */
  get oldest(): Session {
    const all = this.#all
    return all.length > 1 ? (all.find((it) => !it.isLeaving) ?? all.at(-1)!) : all[0]!
  }

  get isServing(): boolean {
    return this.#isAccepting || (this.oldest.isServing && !this.oldest.isEnded)
  }

  announce(listener: Listener): void {
    if (!listener.removed) this.#hooks?.onAdded(listener)
    for (const session of this.#all) session.announce(listener)
  }

  flush(): void {
    for (const { link } of this.#all) link.flush()
  }

  /** An emit reaches every page. Only the oldest gives it to this registry's own listeners. */
  readonly send: Send = (mode, event, payload, options, caller) => {
    const { oldest } = this
    if (mode === Mode.Emit && this.#all.length > 1) {
      const echo = { ...options, transfer: undefined, passesSender: true }
      for (const it of this.#all) if (it !== oldest) it.send(mode, event, payload, echo, caller)
    }
    oldest.send(mode, event, payload, options, caller)
  }

  serve(options: ServeOptions): void {
    const { port, accept } = options
    const hooks = (this.#hooks = new Hooks(options))
    if (this.oldest.isEnded) this.#all = [new Session(this.#station)]
    if (accept) {
      accept((given) => {
        checkPort("an acceptor's port", given)
        return new Promise((resolve) => this.#accept(given as Channel, hooks, resolve))
      })
      return void (this.#isAccepting = true)
    }
    const session = this.oldest
    session.serve(port as Channel | undefined, {
      ...this.#eventsOf(session, hooks),
      onEnd: (error, isByBus) => {
        hooks.removeAdded()
        for (const { onEnd } of this.#station.table.all()) onEnd?.(error)
        if (isByBus) void hooks.leave(session, (it) => session.report(it))
      },
    })
  }

  #accept(
    port: Channel,
    hooks: Hooks,
    onOver: (teardown: Promise<void> | undefined) => void,
  ): void {
    const session = this.oldest.isServing ? new Session(this.#station) : this.oldest
    const events = this.#eventsOf(session, hooks)
    if (session !== this.oldest) this.#all = [...this.#all, session]
    session.serve(port, {
      ...events,
      onEnd: () => {
        this.#abandoned = [...this.#abandoned, session].filter((it) => it.isRunning)
        this.#all = this.#all.filter((it) => it !== session)
        if (!this.#all.length) this.#all = [new Session(this.#station)]
        onOver(events.tearDown())
      },
    })
  }

  #eventsOf(session: Session, hooks: Hooks): Omit<SessionEvents, 'onEnd'> {
    return {
      setUp: (init) => hooks.join(session, init),
      tearDown: () =>
        hooks.leave(
          session,
          (it) => session.report(it),
          () => this.#idle(),
        ),
      onTrap: (error) =>
        this.#all.forEach((it) => it.isServing && it.leave(Farewell.Trapped, error)),
    }
  }

  /** Lets a transaction whose page has gone be rolled back, before `teardown` closes its database. */
  async #idle(): Promise<void> {
    for (let ms = 0; ms < ABANDONED_GRACE_MS; ms += STEP_MS) {
      if (!this.#abandoned.some((it) => it.isRunning)) return
      await new Promise<void>((resolve) => after(STEP_MS, resolve))
    }
  }
}
