import type { ListenerInfo } from '../core/listener.js'
import { own } from '../core/resources.js'
import { Transfer } from '../core/transfer.js'
import type { InFlight } from '../scheduling/in-flight.js'
import type { RemoteJob } from '../scheduling/job.js'
import type { PageLag } from '../scheduling/page-lag.js'
import type { RemoteListener } from '../scheduling/remote-listener.js'
import type { Thread } from '../threads/thread.js'
import { closeAll, recycle, type Copier, type FrameReader } from '../wire/index.js'
import { Farewell, Status, ToBus, ToWorker, type WireListener } from '../wire/records.js'
import type { HostListeners } from './listeners.js'

/** Reads the rest of a `Call` or a `NextCall` record. */
export interface CallReader {
  read(record: ToBus, reader: FrameReader): void
}

/** What reading a thread's records needs of the bus. */
export interface RecordServices {
  readonly copier: Copier
  readonly lag: PageLag
  report(error: unknown, thread: string, tag?: string, handler?: string): void
  createCallReader(thread: Thread, isIdle: () => boolean): CallReader
}

/** Reads what one thread says, and tells it of what becomes of the jobs that it has. */
export class Conversation {
  readonly #inFlight: InFlight
  readonly #listeners: Pick<HostListeners<unknown>, 'add' | 'remove'>
  readonly #services: RecordServices
  /** By the number that this thread knows each by. */
  readonly #announced = new Map<number, RemoteListener>()
  readonly #calls: CallReader

  constructor(
    inFlight: InFlight,
    listeners: Pick<HostListeners<unknown>, 'add' | 'remove'>,
    services: RecordServices,
  ) {
    const { thread, slot } = inFlight
    this.#inFlight = inFlight
    this.#listeners = listeners
    this.#services = services
    this.#calls = services.createCallReader(thread, () => !!slot.readyThread && !inFlight.count)
  }

  read(reader: FrameReader): void {
    const { link } = this.#inFlight.thread
    while (reader.hasMore && !link.closed) this.#readRecord(reader.number(), reader)
  }

  /** The caller has given up on a job. */
  cancel(job: RemoteJob, reason: unknown): void {
    const { link } = this.#inFlight.thread
    const packed = this.#services.copier.takeThrown(reason, job.call.tag)
    link.out.number(ToWorker.Cancel).number(job.number).value(packed)
    link.flush()
    job.startKillClock()
  }

  #readRecord(record: ToBus, reader: FrameReader): void {
    const inFlight = this.#inFlight
    const { thread, slot } = inFlight
    const { copier, lag, report } = this.#services
    switch (record) {
      case ToBus.Ack:
        inFlight.acknowledge(reader.number(), reader.number(), reader.number())
        return lag.observe(reader.number(), Date.now())
      case ToBus.Call:
      case ToBus.NextCall:
        return this.#calls.read(record, reader)
      case ToBus.Abort: {
        const call = thread.calls.get(reader.number())
        const reason = copier.readThrown(reader, thread.name)
        return call?.abort(reason)
      }
      case ToBus.Read: {
        const call = thread.calls.get(reader.number())
        const count = reader.number()
        return call?.onRead!(count)
      }
      case ToBus.Add: {
        const info: ListenerInfo = reader.value<WireListener>()
        return void this.#announced.set(info.order, this.#listeners.add(slot, info))
      }
      case ToBus.Remove: {
        const number = reader.number()
        this.#listeners.remove(slot, this.#announced.get(number)!)
        return void this.#announced.delete(number)
      }
      case ToBus.Report:
        return report(copier.readThrown(reader, thread.name), thread.name, reader.value())
      case ToBus.Spare:
        return recycle(reader.attachment().buffer)
      case ToBus.Halt:
        return inFlight.halt()
      case ToBus.Bye: {
        const reason = reader.number() === Farewell.Trapped ? 'trapped' : 'lost'
        return thread.lose(reason, copier.readThrown(reader, thread.name))
      }
      default:
        return this.#readAbout(inFlight.find(reader.number()), record, reader)
    }
  }

  #readAbout(job: RemoteJob, record: ToBus, reader: FrameReader): void {
    const { call } = job
    switch (record) {
      case ToBus.Result:
        return this.#readResult(job, reader)
      case ToBus.Item:
      case ToBus.Progress: {
        const isItem = record === ToBus.Item
        const value = readValue(job, reader, isItem)
        const failure = reader.failure(call.tag, isItem ? 'item' : 'progress')
        if (!failure) return void (isItem ? call.item(job, value) : call.progress(job, value))
        if (isItem) return call.fail(job, failure)
        return this.#services.report(failure, job.place, call.tag, job.listener.name)
      }
      case ToBus.Begin: {
        const startedAt = reader.number()
        // A thread that halts tells of its present job, perhaps again.
        if (job.isUnderWay) return
        job.isUnderWay = true
        call.onBegin(job, startedAt)
        return job.startKillClock()
      }
      case ToBus.Pending:
        return job.onPending()
      case ToBus.Parked:
        return this.#inFlight.park(job)
      case ToBus.Unstarted:
        this.#inFlight.finish(job, true)
        return job.done ? undefined : job.share!.drop(call, [job])
      default:
        return call.stop(job)
    }
  }

  #readResult(job: RemoteJob, reader: FrameReader): void {
    const { call, listener } = job
    let status: Status = reader.number()
    const startedAt = reader.number()
    const durationMs = startedAt && reader.number()
    let value: unknown
    if (status === Status.Failed) value = this.#services.copier.readThrown(reader, call.tag)
    else {
      value = readValue(job, reader)
      const failure =
        status === Status.Skipped
          ? listener.lossOn(this.#inFlight.slot)
          : reader.failure(call.tag, 'reply')
      if (failure) [status, value] = [Status.Failed, failure]
    }
    this.#inFlight.finish(job)
    call.settle(job, status, value, startedAt, durationMs)
  }
}

/** Reads what a handler gave. For a worker, it is marked so that what came by moving moves on. */
function readValue(job: RemoteJob, reader: FrameReader, mayWait?: boolean): unknown {
  const value = reader.value()
  const { moved, resources } = reader
  if (job.done) closeAll(resources)
  else if (job.call.sender && (moved ?? resources)) {
    return new Transfer(value, [...new Set([...(moved ?? []), ...(resources ?? [])])])
  } else if (mayWait) own(value, resources)
  return value
}
