import type { Activity } from '../core/calls/activity.js'
import type { ListenerInfo } from '../core/handlers/listener.js'
import { closeAll, own } from '../base/resources.js'
import { Transfer } from '../base/transfer.js'
import type { InFlight } from '../scheduling/in-flight.js'
import { Stage, type RemoteJob } from '../scheduling/job.js'
import type { Thread } from '../threads/thread.js'
import { Assembly, type Copier, type RecordReader } from '../wire/index.js'
import { Farewell, Status, ToBus, ToWorker } from '../wire/records.js'
import { MemoryWriter } from '../wire/shared-memory.js'
import type { KillClock } from './kill-clock.js'
import type { ThreadListeners } from './thread-listeners.js'

/** Reads the rest of a `Call` or a `NextCall` record. */
export interface CallReader {
  /** `cancelled`: the thread's jobs that have been cancelled and have not ended, with the reasons. */
  read(record: ToBus, reader: RecordReader, cancelled: ReadonlyMap<RemoteJob, unknown>): void
}

/** What reading a thread's records needs of the bus. */
export interface RecordServices {
  readonly copier: Copier
  report(error: unknown, thread: string, tag?: string, handler?: string): void
  createCallReader(thread: Thread, isIdle: () => boolean): CallReader
}

/** Reads what one thread says, and tells it of what becomes of the jobs that it has. */
export class Conversation {
  readonly #inFlight: InFlight
  readonly #listeners: ThreadListeners
  readonly #activity: Activity
  readonly #killClock: KillClock
  readonly #services: RecordServices
  readonly #calls: CallReader
  #assembly: Assembly | undefined

  constructor(
    inFlight: InFlight,
    listeners: ThreadListeners,
    activity: Activity,
    killClock: KillClock,
    services: RecordServices,
  ) {
    const { thread, slot } = inFlight
    this.#inFlight = inFlight
    this.#listeners = listeners
    this.#activity = activity
    this.#killClock = killClock
    this.#services = services
    this.#calls = services.createCallReader(thread, () => !!slot.readyThread && !inFlight.count)
  }

  read(reader: RecordReader): void {
    const { link } = this.#inFlight.thread
    while (reader.hasMore && !link.closed) {
      const record = reader.next<ToBus>()
      if (record === ToBus.Done) this.#onDone(reader.next(), reader.next())
      else if (record > ToBus.Stop) this.#readRecord(record, reader)
      else this.#readAbout(this.#inFlight.find(reader.next()), record, reader)
    }
  }

  /** The caller has given up on a job. */
  cancel(job: RemoteJob, reason: unknown): void {
    const { thread, cancelled } = this.#inFlight
    const { link } = thread
    const thrown = this.#services.copier.takeThrown(reason, job.call.tag)
    cancelled.set(job, reason)
    this.#interrupt(job, reason)
    link.out.push(ToWorker.Cancel, job.number)
    link.value(thrown)
    link.flush()
    this.#killClock.start(job)
  }

  /** Tells a thread that may be blocked in this job, by a loop or by a `requestSync`, of its cancellation. */
  #interrupt({ number }: RemoteJob, reason: unknown): void {
    const { memory, blockedCall } = this.#inFlight.thread
    memory?.cancel(number)
    if (blockedCall?.job === number) blockedCall.cancel(reason)
  }

  #onDone(first: number, count: number): void {
    const jobs = this.#inFlight.finishAll(first, count)
    // Settling may run users' code, so it comes once the books are in order.
    for (const job of jobs) job.call.settle(job, Status.Ok)
    if (jobs.length < count) this.#activity.leave(count - jobs.length)
  }

  #readRecord(record: ToBus, reader: RecordReader): void {
    const inFlight = this.#inFlight
    const { thread } = inFlight
    const { copier, report } = this.#services
    switch (record) {
      case ToBus.Call:
      case ToBus.NextCall:
        return this.#calls.read(record, reader, inFlight.cancelled)
      case ToBus.Share:
        thread.memory = new MemoryWriter(reader.next())
        // These crossed the memory on its way.
        return inFlight.cancelled.forEach((reason, job) => this.#interrupt(job, reason))
      case ToBus.Room:
        return thread.memory!.writeInto(reader.next())
      case ToBus.Abort: {
        const call = thread.calls.get(reader.next())
        const reason = copier.readThrown(reader, thread.name)
        return call?.abort(reason)
      }
      case ToBus.Read: {
        const call = thread.calls.get(reader.next())
        const count = reader.next()
        return call?.stream!.onRead(count)
      }
      case ToBus.Piece: {
        const number = reader.next()
        thread.link.pacer = this.#assembly ??= new Assembly(copier)
        return this.#assembly.read(reader, !number || !inFlight.find(number).done)
      }
      case ToBus.Scrap:
        return this.#assembly!.scrap()
      case ToBus.Pace: {
        const binding = this.#listeners.get(reader.next())
        const ms = reader.next()
        return binding && inFlight.setPace(binding, ms)
      }
      case ToBus.Keep:
        return void (thread.isKept = !!reader.next())
      case ToBus.Retire:
        return void (thread.isAskedToEnd = true)
      case ToBus.Add:
        return this.#listeners.add(reader.next<ListenerInfo>())
      case ToBus.Remove:
        return this.#listeners.remove(reader.next())
      case ToBus.Report: {
        const tag = reader.next<string | undefined>()
        return report(copier.readThrown(reader, thread.name), thread.name, tag)
      }
      case ToBus.Halt:
        return void (inFlight.hasHalted = true)
      default: {
        const reason = reader.next() === Farewell.Trapped ? 'trapped' : 'lost'
        return thread.lose(reason, copier.readThrown(reader, thread.name))
      }
    }
  }

  #readAbout(job: RemoteJob, record: ToBus, reader: RecordReader): void {
    const { call } = job
    switch (record) {
      case ToBus.Result:
        return this.#readResult(job, reader)
      case ToBus.Item:
      case ToBus.Progress: {
        const isItem = record === ToBus.Item
        const value = readValue(job, reader, isItem)
        if (isItem) this.#inFlight.streams.add(job)
        const failure = reader.failure(call.tag, isItem ? 'item' : 'progress')
        if (!failure) return void (isItem ? call.item(job, value) : call.progress(job, value))
        if (isItem) return call.fail(job, failure)
        return this.#services.report(failure, job.place, call.tag, job.listener.name)
      }
      case ToBus.Begin: {
        const startedAt = reader.next()
        // A thread that halts tells of its present job, perhaps again.
        if (job.isUnderWay) return
        job.isUnderWay = true
        call.onBegin(job, startedAt)
        return this.#killClock.onBegin(job)
      }
      case ToBus.Heard:
        return this.#killClock.start(job, true)
      case ToBus.Pending:
        return this.#inFlight.advance(job, Stage.Pending)
      case ToBus.Parked:
        return this.#inFlight.advance(job, Stage.Parked)
      case ToBus.Unstarted:
        this.#inFlight.advance(job, Stage.Ended, true)
        return job.done ? undefined : job.share!.drop([job])
      default:
        return call.stop(job)
    }
  }

  #readResult(job: RemoteJob, reader: RecordReader): void {
    const { call, listener } = job
    let status = reader.next<Status>()
    const startedAt = reader.next()
    const durationMs = startedAt && reader.next()
    let value: unknown
    if (status === Status.Failed) value = this.#services.copier.readThrown(reader, call.tag)
    else {
      value = readValue(job, reader, true)
      const failure =
        status === Status.Skipped
          ? listener.lossOn(this.#inFlight.slot)
          : reader.failure(call.tag, 'reply')
      if (failure) [status, value] = [Status.Failed, failure]
    }
    this.#inFlight.advance(job, Stage.Ended)
    call.settle(job, status, value, startedAt, durationMs)
  }
}

/** Reads what a handler gave. For a worker, it is marked so that what came by moving moves on. */
function readValue(job: RemoteJob, reader: RecordReader, mayWait: boolean): unknown {
  const value = reader.value()
  if (!reader.isPacked) return value
  const { moved, resources } = reader
  if (job.done) closeAll(resources)
  else if (job.call.sender && (moved ?? resources)) {
    return new Transfer(value, [...new Set([...(moved ?? []), ...(resources ?? [])])])
  } else if (mayWait) own(value, resources)
  return value
}
