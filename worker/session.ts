import { expose } from 'comlink'
import { closedError } from '../src/core/errors.js'
import type { ListenerTable } from '../src/core/listener-table.js'
import { Role, type Listener, type ListenerInfo } from '../src/core/listener.js'
import type { Channel } from '../src/core/platform.js'
import type { Cancel } from '../src/core/timing.js'
import type { FrameReader } from '../src/wire/index.js'
import { Link, type Receiver } from '../src/wire/index.js'
import { Farewell, ToBus, ToWorker, type Control } from '../src/wire/records.js'
import { Copier } from '../src/wire/index.js'
import { Outbox } from './outbox.js'
import { flushOutput, greet, isOwnChannel, isTrap, watchRealm } from './realm.js'
import { Runner } from './runner.js'
import type { ServeOptions } from './types.js'

/** A registry's connection to one bus, from before `serve` until either side ends it. */
export class Session implements Receiver {
  readonly link: Link
  readonly runner: Runner = new Runner(this)
  readonly outbox: Outbox = new Outbox(this)
  /** Its listeners, by the numbers that the bus has given them. */
  readonly byAlias = new Map<number, Listener>()
  /** Payloads that several jobs share, by the key that the bus uses for them. */
  readonly kept = new Map<number, unknown>()
  isServing = false
  /** The listeners that the bus has been told of, by their own numbers. */
  readonly #announced = new Map<number, { listener: Listener; alias: number }>()
  #port: Channel | undefined
  #stopWatching: Cancel | undefined
  #teardown: (() => unknown) | undefined
  /** What `setup` added. It goes with the session, since another session would add it again. */
  #addedBySetup: Listener[] | undefined
  #isSettingUp = false
  #init: [value?: unknown, failure?: unknown] = []

  constructor(
    readonly table: ListenerTable,
    readonly copier: Copier,
  ) {
    this.link = new Link(this, copier)
    for (const listener of table.all().sort((a, b) => a.order - b.order)) this.announce(listener)
  }

  announce(listener: Listener): void {
    const { link } = this
    if (link.closed) return
    const { order, role, tag, version, name, priority, once, concurrency } = listener
    if (listener.removed) {
      this.byAlias.delete(this.#announced.get(order)!.alias)
      this.#announced.delete(order)
      link.out.number(ToBus.Remove).number(order)
    } else {
      this.#announced.set(order, { listener, alias: 0 })
      if (this.#isSettingUp) this.#addedBySetup!.push(listener)
      const info: ListenerInfo = { order, role, tag, version, name, priority, once, concurrency }
      link.out.number(ToBus.Add).value(this.copier.take(info, tag, 'payload'))
    }
    link.wrote()
  }

  serve({ port, setup, teardown }: ServeOptions): void {
    this.#port = greet(port as Channel | undefined)
    this.isServing = true
    this.#stopWatching = watchRealm(this.#port, {
      onLeaving: (why) => this.leave(Farewell.Lost, new Error(why)),
      onAbandoned: () => this.#onBye(),
      onExit: () => {
        this.runner.finalReport()
        this.link.flush()
      },
      onUncaught: (error, isRejection) => {
        // Before `setup` is called, the module is still loading.
        if (!this.#addedBySetup && !isRejection) return this.leave(Farewell.Lost, error)
        this.report(error)
        if (isTrap(error)) this.leave(Farewell.Trapped, error)
      },
    })
    const control: Control = {
      setup: async () => {
        this.#addedBySetup = []
        this.#isSettingUp = true
        try {
          if (this.#init[1]) throw this.#init[1]
          await setup?.(this.#init[0])
          this.#teardown = teardown
        } catch (error) {
          this.leave(Farewell.Lost, error)
        }
        this.#isSettingUp = false
      },
      ping: async () => {},
      teardown: () => this.#tearDown().then(flushOutput),
    }
    expose(control, this.link.control)
    this.link.open(this.#port)
  }

  /** Passes on a failure that nobody here awaits. */
  report(error: unknown, tag?: string): void {
    if (this.link.closed) return console.error('threadbus:', error)
    const packed = this.copier.takeThrown(error, tag ?? 'an uncaught error')
    this.link.out.number(ToBus.Report).value(packed)
    this.link.out.item(tag)
    this.link.flush()
  }

  /** Ends the session from this side, telling the bus which jobs never began. */
  leave(farewell: Farewell, cause: unknown): void {
    if (this.link.closed) return
    const packed = this.copier.takeThrown(cause, 'a farewell')
    const lastStarted = this.runner.finalReport()
    this.link.out.number(ToBus.Bye).number(farewell).number(lastStarted).value(packed)
    this.#end()
  }

  onBroken(cause: unknown): void {
    this.leave(Farewell.Lost, cause)
  }

  onFrame(reader: FrameReader): void {
    const { runner } = this
    runner.wake()
    while (reader.hasMore && !this.link.closed) {
      const record: ToWorker = reader.number()
      if (record === ToWorker.Job || record === ToWorker.NextJob) runner.accept(record, reader)
      else if (record === ToWorker.Alias) this.#alias(reader.number(), reader.number())
      else if (record === ToWorker.Cancel) runner.cancel(reader)
      else if (record === ToWorker.Resume) runner.resume()
      else if (record === ToWorker.Release) this.kept.delete(reader.number())
      else if (record === ToWorker.Forget) this.byAlias.get(reader.number())?.remove()
      else if (record === ToWorker.Init)
        this.#init = [reader.value(), reader.failure('init', 'init')]
      else if (record === ToWorker.Bye) this.#onBye()
      else this.outbox.read(record, reader)
    }
    runner.work()
  }

  #alias(number: number, alias: number): void {
    const entry = this.#announced.get(number)
    if (entry) this.byAlias.set((entry.alias = alias), entry.listener)
  }

  #onBye(): void {
    this.#end()
    void this.#tearDown()
  }

  async #tearDown(): Promise<void> {
    const teardown = this.#teardown
    this.#teardown = undefined
    try {
      await teardown?.()
    } catch (error) {
      this.report(error)
    }
  }

  #end(): void {
    if (this.link.closed) return
    const error = closedError("This registry's connection")
    this.link.close()
    this.#stopWatching!()
    if (!isOwnChannel(this.#port!)) this.#port!.close!()
    this.kept.clear()
    this.runner.end(error)
    this.outbox.end(error)
    for (const listener of this.#addedBySetup ?? []) listener.remove()
    for (const { role, onEnd } of this.table.all()) if (role === Role.Watcher) onEnd!(error)
  }
}
