import { expose } from 'comlink'
import { Endpoint, type Send, type Station } from '../src/core/handlers/endpoint.js'
import { closedError } from '../src/base/errors.js'
import type { Listener, ListenerInfo } from '../src/core/handlers/listener.js'
import type { EventType } from '../src/core/events/events.js'
import { Mode, type Caller } from '../src/core/events/results.js'
import { discard } from '../src/base/resources.js'
import { all, coalesce, type Cancel } from '../src/base/timing.js'
import type { Channel } from '../src/transports/platform.js'
import { flushOutput, greetBus, isOwnChannel, isTrap } from '../src/transports/realm.js'
import { watchServed, watchThread } from '../src/transports/realm.js'
import { countMessage, onNextTurn } from '../src/transports/turns.js'
import { Link, type Copier, type RecordReader } from '../src/wire/index.js'
import { Farewell, ToBus, ToWorker, type Control } from '../src/wire/records.js'
import { Blocking } from './blocking.js'
import { Calls } from './calls.js'
import { Job, type JobServices } from './job.js'
import { Pace } from './pace.js'
import { Runner } from './runner.js'

/** What a session needs of its registry, from `serve` on. */
export interface SessionEvents {
  setUp(init: unknown): Promise<void>
  /** The bus is closing it in order. */
  tearDown(): Promise<void> | undefined
  /** It has ended. `isByBus`: the bus has let go, or has gone. */
  onEnd(error: Error, isByBus: boolean): void
  /** After a trap a Wasm instance's memory cannot be trusted, and neither can this thread. */
  onTrap(error: unknown): void
}

/** A registry's connection to one bus, from before `serve` until either side ends it. */
export class Session {
  readonly link: Link
  readonly endpoint: Endpoint
  /** The bus has asked for its `teardown`. */
  isLeaving = false
  readonly #copier: Copier
  readonly #runner: Runner
  readonly #calls: Calls
  readonly #jobServices: JobServices
  #port: Channel | undefined
  #stopWatching: Cancel | undefined
  #events: SessionEvents | undefined
  /** Before `setup` is called, the module is still loading. */
  #isLoaded = false
  #init: [value?: unknown, failure?: unknown] = []
  #jobsRead = 0

  constructor({ table, copier }: Pick<Station<Copier>, 'table' | 'copier'>) {
    const onBroken = (cause: unknown): void => this.leave(Farewell.Lost, cause)
    const link = new Link({ onFrame: (reader) => this.#read(reader), onBroken }, copier)
    const kept = new Map<number, unknown>()
    const report = (error: unknown, tag?: string): void => this.report(error, tag)
    this.endpoint = Object.assign(new Endpoint(this.send, report), {
      flush: () => link.flush(),
      keep: (isKept: boolean) => link.tell(ToBus.Keep, +isKept),
      forfeit: () => this.#runner.forfeit(),
    })
    this.#copier = copier
    this.link = link
    this.#runner = new Runner(link)
    this.#calls = new Calls(link, copier, table, kept, report)
    this.#jobServices = {
      link,
      copier,
      connection: this.endpoint.connection,
      blocking: new Blocking(link, copier),
      served: new Map(),
      kept,
      last: { id: 0, timestamp: 0, order: 0 },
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

  /** Whether a handler that it began has yet to finish. */
  get isRunning(): boolean {
    return this.#runner.isRunning
  }

  get isEnded(): boolean {
    return this.link.closed
  }

  readonly send: Send = (mode, event, payload, options, caller) => {
    if (this.isEnded) throw connectionClosed()
    this.#calls.send(mode, event, payload, options, caller, this.#runner)
  }

  /** An ordinary request, whose answer takes another way to this thread. */
  requestSync(event: EventType, payload: unknown, timeout: number | undefined): unknown {
    const { blocking } = this.#jobServices
    const runner = this.#runner
    const { refusal } = blocking
    if (refusal) throw new TypeError(`threadbus: requestSync() ${refusal}`)
    if (this.isEnded) throw connectionClosed()
    let reply: unknown
    const caller: Caller = {
      resolve: (value) => (reply = value),
      reject(error) {
        throw error
      },
    }
    const options = { timeout, passesSender: true }
    const asker = runner.presumed?.number ?? 0
    blocking.share()
    const reader = blocking.wait(
      this.#calls.send(Mode.Request, event, payload, options, caller, runner, asker),
    )
    this.#calls.read(reader.next(), reader)
    return reply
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
      link.out.push(ToBus.Add, info)
    }
    link.wrote()
  }

  serve(given: Channel | undefined, events: SessionEvents): void {
    const port = (this.#port = greetBus(given))
    this.#events = events
    this.#stopWatching = all(
      watchServed(port, {
        onLeaving: (cause) => this.leave(Farewell.Lost, cause),
        onAbandoned: () => this.#end(true),
        onClosing: () => this.link.tell(ToBus.Retire),
      }),
      watchThread({
        onExit: () => {
          this.#runner.halt()
          this.link.close()
        },
        onUncaught: (error, isRejection) => {
          if (!this.#isLoaded && !isRejection) return this.leave(Farewell.Lost, error)
          this.report(error)
          this.#leaveIfTrapped(error)
        },
      }),
    )
    const control: Control = {
      setup: async () => {
        const [init, failure] = this.#init.splice(0)
        this.#isLoaded = true
        this.#jobServices.blocking.isSpawned = !given
        try {
          if (failure) throw failure
          await events.setUp(init)
        } catch (error) {
          this.leave(Farewell.Lost, error)
        }
      },
      ping: async () => {},
      teardown: async () => {
        this.isLeaving = true
        await events.tearDown()
        this.endpoint.onTornDown?.()
        await flushOutput()
      },
    }
    expose(control, this.link.control)
    this.link.open(port)
  }

  #read(reader: RecordReader): void {
    const runner = this.#runner
    countMessage()
    runner.heardAt = reader.sentAt
    while (reader.hasMore && !this.link.closed) {
      const record = reader.next<ToWorker>()
      if (record === ToWorker.Job) runner.add(new Job(this.#jobServices, ++this.#jobsRead, reader))
      else if (record > ToWorker.Bye) this.#calls.read(record, reader)
      else if (record === ToWorker.Bye) this.#end(true)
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
        this.endpoint.address = number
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
        return this.endpoint.tellGone(number)
      default:
        return served.get(number)?.listener.remove()
    }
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

  #leaveIfTrapped(error: unknown): void {
    if (isTrap(error)) this.#events!.onTrap(error)
  }

  /** Ends the session from this side. */
  leave(farewell: Farewell, cause: unknown): void {
    if (this.isEnded) return
    const thrown = this.#copier.takeThrown(cause, 'a farewell')
    this.#runner.halt()
    this.link.out.push(ToBus.Bye, farewell)
    this.link.value(thrown)
    this.#end(false)
  }

  #end(isByBus: boolean): void {
    if (this.isEnded) return
    const error = connectionClosed()
    this.link.close()
    this.#stopWatching!()
    if (!isOwnChannel(this.#port!)) this.#port!.close!()
    this.#jobServices.kept.forEach(discard)
    this.#jobServices.kept.clear()
    this.#runner.end(error)
    this.#calls.end(error)
    this.endpoint.end(error)
    this.#events!.onEnd(error, isByBus)
  }
}

function connectionClosed(): Error {
  return closedError("This registry's connection")
}
