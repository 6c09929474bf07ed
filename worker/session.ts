import { expose } from 'comlink'
import { closedError } from '../src/core/errors.js'
import type { ListenerTable } from '../src/core/listener-table.js'
import { Role, type Listener } from '../src/core/listener.js'
import type { Send } from '../src/core/messenger.js'
import type { Channel } from '../src/core/platform.js'
import { controllerOf } from '../src/core/run.js'
import { coalesce, type Cancel } from '../src/core/timing.js'
import { countMessage, onNextTurn } from '../src/core/turns.js'
import { Link, type Copier, type FrameReader } from '../src/wire/index.js'
import {
  Care,
  Farewell,
  ToBus,
  ToWorker,
  type Control,
  type WireListener,
} from '../src/wire/records.js'
import { blockOf, rangeOf } from '../src/wire/protocol.js'
import { Calls } from './calls.js'
import { Job, type JobServices, type Served } from './job.js'
import { flushOutput, greet, isOwnChannel, isTrap, watchRealm } from './realm.js'
import { Runner } from './runner.js'
import type { ServeOptions } from './types.js'

/** A registry's connection to one bus, from before `serve` until either side ends it. */
export class Session {
  readonly #table: ListenerTable
  readonly #copier: Copier
  readonly #link: Link
  readonly #runner: Runner
  readonly #calls: Calls
  readonly #jobServices: JobServices
  /** The listeners that the bus has been told of, by their own numbers. */
  readonly #announced = new Map<number, Served>()
  #port: Channel | undefined
  #stopWatching: Cancel | undefined
  #teardown: (() => unknown) | undefined
  /** What `setup` added. It goes with the session, since another session would add it again. */
  #addedBySetup: Listener[] | undefined
  #isSettingUp = false
  #init: [value?: unknown, failure?: unknown] = []
  #jobsRead = 0

  constructor(table: ListenerTable, copier: Copier) {
    const onBroken = (cause: unknown): void => this.#leave(Farewell.Lost, cause)
    const link = new Link({ onFrame: (reader) => this.#read(reader), onBroken }, copier)
    const kept = new Map<number, unknown>()
    const report = (error: unknown, tag?: string): void => this.#report(error, tag)
    this.#table = table
    this.#copier = copier
    this.#link = link
    this.#runner = new Runner(link)
    this.#calls = new Calls(link, copier, table, kept, report)
    this.#jobServices = {
      link,
      copier,
      served: new Map(),
      kept,
      calls: this.#calls,
      flushLater: coalesce(() => link.flush(), onNextTurn),
      report,
      onFailure: (error) => this.#leaveIfTrapped(error),
      onAsyncEnd: (job) => this.#runner.onAsyncEnd(job),
    }
    for (const listener of table.all().sort((a, b) => a.order - b.order)) this.announce(listener)
  }

  get isServing(): boolean {
    return !!this.#port
  }

  get isEnded(): boolean {
    return this.#link.closed
  }

  readonly send: Send = (mode, event, payload, options, caller) => {
    if (this.isEnded) throw connectionClosed()
    this.#calls.send(mode, event, payload, options, caller, this.#runner)
  }

  announce(listener: Listener): void {
    const link = this.#link
    if (link.closed) return
    const { order, role, tag, version, name, priority, once, concurrency } = listener
    if (listener.removed) {
      this.#jobServices.served.delete(this.#announced.get(order)!.alias)
      this.#announced.delete(order)
      link.out.number(ToBus.Remove).number(order)
    } else {
      const info: WireListener = { order, role, tag, version, name, priority, once, concurrency }
      this.#announced.set(order, {
        listener,
        alias: 0,
        care: Care.Measure,
        running: 0,
        parked: undefined,
      })
      if (this.#isSettingUp) this.#addedBySetup!.push(listener)
      link.out.number(ToBus.Add).value(this.#copier.take(info, tag, 'payload'))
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
        this.#link.close()
      },
      onUncaught: (error, isRejection) => {
        // Before `setup` is called, the module is still loading.
        if (!this.#addedBySetup && !isRejection) return this.#leave(Farewell.Lost, error)
        this.#report(error)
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
    expose(control, this.#link.control)
    this.#link.open(this.#port)
  }

  #read(reader: FrameReader): void {
    const runner = this.#runner
    const range = rangeOf(reader.frame)
    countMessage()
    runner.wake()
    if (range) {
      const [from, to] = range
      const before = this.#jobsRead - from
      const read = (): Job[] => this.#readBatch(reader, before).slice(from)
      this.#jobsRead = before + to
      // Jobs that wait long as objects cost the collector more than all the rest of their handling.
      if (blockOf(reader.frame)) runner.addUnread(read)
      else for (const job of read()) runner.add(job)
    } else {
      for (let job; reader.hasMore && !this.#link.closed;) {
        const record: ToWorker = reader.number()
        if (record > ToWorker.NextJob) this.#readRecord(record, reader)
        else runner.add((job = new Job(this.#jobServices, ++this.#jobsRead, record, reader, job)))
      }
    }
    runner.work()
  }

  /** Its jobs are numbered from the one after `before`. */
  #readBatch(reader: FrameReader, before: number): Job[] {
    const jobs: Job[] = []
    const block = blockOf(reader.frame)
    for (let job; reader.hasMore;)
      jobs.push((job = new Job(this.#jobServices, ++before, reader.number(), reader, job)))
    if (block) this.#link.out.number(ToBus.Spare).attach(block)
    return jobs
  }

  #readRecord(record: ToWorker, reader: FrameReader): void {
    const runner = this.#runner
    const { served, kept } = this.#jobServices
    if (record > ToWorker.Bye) return this.#calls.read(record, reader)
    if (record === ToWorker.Bye) return this.#onBye()
    if (record === ToWorker.Init)
      return void (this.#init = [reader.value(), reader.failure('setup', 'init')])
    const number = reader.number()
    const job = runner.find(number)
    switch (record) {
      case ToWorker.Alias: {
        const announced = this.#announced.get(number)
        const alias = reader.number()
        return void (announced && served.set((announced.alias = alias), announced))
      }
      case ToWorker.Care: {
        const listener = served.get(number)
        const care = reader.number()
        return void (listener && (listener.care = care))
      }
      case ToWorker.Cancel: {
        const reason = this.#copier.readThrown(reader, job?.tag ?? '')
        if (job && !runner.withdraw(job)) controllerOf(job).abort(reason)
        return
      }
      case ToWorker.Withdraw:
        return void (job && runner.withdraw(job))
      case ToWorker.Read: {
        const count = reader.number()
        return job?.window!.onRead(count)
      }
      case ToWorker.Release:
        return void kept.delete(number)
      default:
        return served.get(number)?.listener.remove()
    }
  }

  /** Passes on a failure that nobody here awaits. */
  #report(error: unknown, tag?: string): void {
    const link = this.#link
    if (link.closed) return console.error('threadbus:', error)
    const thrown = this.#copier.takeThrown(error, tag ?? 'an uncaught error')
    link.out.number(ToBus.Report).value(thrown)
    link.out.item(tag)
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
    this.#link.out.number(ToBus.Bye).number(farewell).value(thrown)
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
      this.#report(error)
    }
  }

  #end(): void {
    if (this.isEnded) return
    const error = connectionClosed()
    this.#link.close()
    this.#stopWatching!()
    if (!isOwnChannel(this.#port!)) this.#port!.close!()
    this.#jobServices.kept.clear()
    this.#runner.end(error)
    this.#calls.end(error)
    for (const listener of this.#addedBySetup ?? []) listener.remove()
    for (const { role, onEnd } of this.#table.all()) if (role === Role.Watcher) onEnd!(error)
  }
}

function connectionClosed(): Error {
  return closedError("This registry's connection")
}
