import { expose } from 'comlink'
import type { Endpoint, Send } from '../src/core/endpoint.js'
import { closedError } from '../src/core/errors.js'
import { Role, type Listener, type ListenerInfo } from '../src/core/listener.js'
import type { Channel } from '../src/core/platform.js'
import { discard } from '../src/core/resources.js'
import { coalesce, type Cancel } from '../src/core/timing.js'
import { countMessage, onNextTurn } from '../src/core/turns.js'
import { Link, type Copier, type RecordReader } from '../src/wire/index.js'
import { Farewell, ToBus, ToWorker, type Control } from '../src/wire/records.js'
import { Calls } from './calls.js'
import { Job, type JobServices } from './job.js'
import { Pace } from './pace.js'
import { flushOutput, greet, isOwnChannel, isTrap, watchRealm } from './realm.js'
import { Runner } from './runner.js'
import type { ServeOptions } from './types.js'

/** A registry's connection to one bus, from before `serve` until either side ends it. */
export class Session {
  readonly link: Link
  readonly #endpoint: Endpoint<Copier>
  readonly #copier: Copier
  readonly #runner: Runner
  readonly #calls: Calls
  readonly #jobServices: JobServices
  #port: Channel | undefined
  #stopWatching: Cancel | undefined
  #teardown: (() => unknown) | undefined
  /** What `setup` added. It goes with the session, since another session would add it again. */
  #addedBySetup: Listener[] | undefined
  #isSettingUp = false
  #init: [value?: unknown, failure?: unknown] = []
  #jobsRead = 0

  constructor(endpoint: Endpoint<Copier>) {
    const { table, copier } = endpoint
    const onBroken = (cause: unknown): void => this.#leave(Farewell.Lost, cause)
    const link = new Link({ onFrame: (reader) => this.#read(reader), onBroken }, copier)
    const kept = new Map<number, unknown>()
    const report = (error: unknown, tag?: string): void => this.report(error, tag)
    this.#endpoint = endpoint
    this.#copier = copier
    this.link = link
    this.#runner = new Runner(link)
    this.#calls = new Calls(link, copier, table, kept, report)
    this.#jobServices = {
      link,
      copier,
      served: new Map(),
      kept,
      last: { id: 0, timestamp: 0 },
      calls: this.#calls,
      flushLater: coalesce(() => link.flush(), onNextTurn),
      report,
      onFailure: (error) => this.#leaveIfTrapped(error),
      onResume: (job) => this.#runner.resume(job),
      onEnd: (job, isPlain) => this.#runner.onEnd(job, isPlain),
    }
    for (const listener of table.all().sort((a, b) => a.order - b.order)) this.announce(listener)
  }

  get isServing(): boolean {
    return !!this.#port
  }

  get isEnded(): boolean {
    return this.link.closed
  }

  readonly send: Send = (mode, event, payload, options, caller) => {
    if (this.isEnded) throw connectionClosed()
    this.#calls.send(mode, event, payload, options, caller, this.#runner)
  }

  announce(listener: Listener): void {
    const link = this.link
    if (link.closed) return
    const { served } = this.#jobServices
    const { order, role, tag, version, name, priority, once, concurrency, group } = listener
    if (listener.removed) {
      served.delete(order)
      link.out.push(ToBus.Remove, order)
    } else {
      const info: ListenerInfo = {
        order,
        role,
        tag,
        version,
        name,
        priority,
        once,
        concurrency,
        group,
      }
      served.set(order, { listener, pace: new Pace() })
      if (this.#isSettingUp && role !== Role.Receiver) this.#addedBySetup!.push(listener)
      link.out.push(ToBus.Add, info)
    }
    link.wrote()
  }

  serve({ port, setup, teardown }: ServeOptions): void {
    this.#port = greet(port as Channel | undefined)
    this.#stopWatching = watchRealm(this.#port, {
      onLeaving: (why) => this.#leave(Farewell.Lost, new Error(why)),
      onAbandoned: () => this.#onBye(),
      onExit: () => {
        this.#runner.halt()
        this.link.close()
      },
      onUncaught: (error, isRejection) => {
        // Before `setup` is called, the module is still loading.
        if (!this.#addedBySetup && !isRejection) return this.#leave(Farewell.Lost, error)
        this.report(error)
        this.#leaveIfTrapped(error)
      },
    })
    const control: Control = {
      setup: async () => {
        const [init, failure] = this.#init.splice(0)
        this.#addedBySetup = []
        this.#isSettingUp = true
        try {
          if (failure) throw failure
          await setup?.(init)
          this.#teardown = teardown
        } catch (error) {
          this.#leave(Farewell.Lost, error)
        }
        this.#isSettingUp = false
      },
      ping: async () => {},
      teardown: () => this.#tearDown().then(flushOutput),
    }
    expose(control, this.link.control)
    this.link.open(this.#port)
  }

  #read(reader: RecordReader): void {
    const runner = this.#runner
    countMessage()
    runner.heardAt = reader.sentAt
    while (reader.hasMore && !this.link.closed) {
      const record = reader.next<ToWorker>()
      if (record === ToWorker.Job) runner.add(new Job(this.#jobServices, ++this.#jobsRead, reader))
      else if (record > ToWorker.Bye) this.#calls.read(record, reader)
      else if (record === ToWorker.Bye) this.#onBye()
      else this.#readAbout(reader.next(), record, reader)
    }
    runner.work()
  }

  /** Reads a record whose first field is this number. */
  #readAbout(number: number, record: ToWorker, reader: RecordReader): void {
    const runner = this.#runner
    const { served, kept } = this.#jobServices
    const job = runner.find(number)
    switch (record) {
      case ToWorker.Init:
        this.#endpoint.address = number
        return void (this.#init = [reader.value(), reader.failure('setup', 'init')])
      case ToWorker.Cancel: {
        const reason = this.#copier.readThrown(reader, job?.tag ?? '')
        return job && runner.cancel(job, reason)
      }
      case ToWorker.Withdraw:
        return void (job && runner.withdraw(job))
      case ToWorker.Read: {
        const count = reader.next()
        return job?.window!.onRead(count)
      }
      case ToWorker.Release:
        discard(kept.get(number))
        return void kept.delete(number)
      case ToWorker.Gone:
        return this.#endpoint.onGone?.(number)
      default:
        return served.get(number)?.listener.remove()
    }
  }

  /** Ends it as the death of its thread would, which leaves no run in the way of a `concurrency`. */
  forfeit(): void {
    this.#end()
    this.#runner.forfeit()
  }

  /** Passes on a failure that nobody here awaits. */
  report(error: unknown, tag?: string): void {
    const link = this.link
    if (link.closed) return console.error('threadbus:', error)
    const thrown = this.#copier.takeThrown(error, tag ?? 'an uncaught error')
    link.out.push(ToBus.Report, tag)
    link.value(thrown)
    link.flush()
  }

  /** After a trap a Wasm instance's memory cannot be trusted, and neither can this thread. */
  #leaveIfTrapped(error: unknown): void {
    if (isTrap(error)) this.#leave(Farewell.Trapped, error)
  }

  /** Ends the session from this side. */
  #leave(farewell: Farewell, cause: unknown): void {
    if (this.isEnded) return
    const thrown = this.#copier.takeThrown(cause, 'a farewell')
    this.#runner.halt()
    this.link.out.push(ToBus.Bye, farewell)
    this.link.value(thrown)
    this.#end()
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
    this.#endpoint.onTornDown?.()
  }

  #end(): void {
    if (this.isEnded) return
    const error = connectionClosed()
    this.link.close()
    this.#stopWatching!()
    if (!isOwnChannel(this.#port!)) this.#port!.close!()
    this.#jobServices.kept.forEach(discard)
    this.#jobServices.kept.clear()
    this.#runner.end(error)
    this.#calls.end(error)
    for (const listener of this.#addedBySetup ?? []) listener.remove()
    for (const { onEnd } of this.#endpoint.table.all()) onEnd?.(error)
  }
}

function connectionClosed(): Error {
  return closedError("This registry's connection")
}
