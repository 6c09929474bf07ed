import { controllerOf } from '../src/core/run.js'
import { soon } from '../src/core/timing.js'
import type { FrameReader } from '../src/wire/index.js'
import { JobFlag, ToBus, type ToWorker } from '../src/wire/records.js'
import { Job } from './job.js'
import type { Session } from './session.js'

/** A cancellable job that has waited this long asks the bus before it starts. */
const STALE_MS = 10
/** Replies of quick handlers share a frame for at most this long. */
const HOLD_MS = 2
/** Microtasks allowed to async handlers that never really wait, to end within their own turn. */
const SETTLING_HOPS = 12

/** Gives this thread's jobs their turns, in order, and decides when their results leave. */
export class Runner {
  /** The job whose handler is on the call stack. */
  current: Job | undefined = undefined
  readonly #session: Session
  /** The jobs after number `#acked`. */
  #inbox: Job[] = []
  #acked = 0
  #lastRead: Job | undefined
  /** How many of them have had their turn. */
  #next = 0
  readonly #pending = new Map<number, Job>()
  /** How many jobs were pending before the ones that have yet to get their microtasks. */
  #settledAt: number | undefined
  #isSettling = false
  #isPaused = false
  #isResuming = false
  #resumedAt = 0
  #busySince = 0
  #holdingSince = 0

  constructor(session: Session) {
    this.#session = session
  }

  /** A frame has come. Reading it counts towards what its jobs cost. */
  wake(): void {
    this.#busySince = performance.now()
  }

  accept(record: ToWorker, reader: FrameReader): void {
    const number = this.#acked + this.#inbox.length + 1
    this.#inbox.push(
      (this.#lastRead = new Job(this.#session, number, record, reader, this.#lastRead)),
    )
  }

  cancel(reader: FrameReader): void {
    const number = reader.number()
    const job = this.#inbox[number - this.#acked - 1] ?? this.#pending.get(number)
    const reason = this.#session.copier.readThrown(reader, job?.tag ?? '')
    if (job) controllerOf(job).abort(reason)
  }

  resume(): void {
    this.#isPaused = false
    this.#isResuming = true
    this.#resumedAt = Date.now()
  }

  work(): void {
    const { link } = this.#session
    this.#lastRead = undefined
    if (this.#isSettling) return
    while (this.#next < this.#inbox.length && !this.#isPaused && !link.closed) {
      const job = this.#inbox[this.#next]!
      if (job.flags & JobFlag.Careful) {
        if (this.#settledAt !== undefined) break
        if (job.flags & JobFlag.Fenced || !link.out.isEmpty) this.#report()
      }
      if (job.sentAt && this.#isStale(job)) {
        this.#isPaused = true
        link.out.number(ToBus.Pause)
      } else this.#run(job)
    }
    if (this.#settledAt === undefined) this.#report()
    else this.#settle(SETTLING_HOPS)
  }

  onLateFinish(job: Job): void {
    this.#pending.delete(job.number)
    if (job.flags & JobFlag.Careful) this.#report()
    else if (!this.#isSettling) this.#session.link.wrote()
  }

  /** Acknowledges what has finished, and gives the number of the last job that began. */
  finalReport(): number {
    this.#acknowledge()
    return this.#acked + (this.current ? 1 : 0)
  }

  end(reason: unknown): void {
    for (const job of this.#pending.values()) controllerOf(job).abort(reason)
    this.#pending.clear()
    this.#inbox = []
  }

  #run(job: Job): void {
    const { out } = this.#session.link
    if (job.flags & JobFlag.Killable) {
      out.number(ToBus.Begin).number(job.number)
      this.#report()
    }
    this.#isResuming = false
    this.current = job
    job.run()
    this.current = undefined
    this.#next++
    if (job.isAsync) {
      this.#settledAt ??= this.#pending.size
      this.#pending.set(job.number, job)
      if (!(job.flags & JobFlag.Reply)) out.number(ToBus.Pending).number(job.number)
    }
    if (job.isAsync) return
    if (job.flags & JobFlag.Fenced) return this.#report()
    if (out.isEmpty) return
    const now = Date.now()
    if (out.isFull || now - (this.#holdingSince ||= now) >= HOLD_MS) this.#report()
  }

  /** While this thread was busy, a cancellation may have arrived that it has not read. */
  #isStale(job: Job): boolean {
    if (this.#isResuming || job.controller) return false
    return Date.now() - Math.max(job.sentAt, this.#resumedAt) > STALE_MS
  }

  #settle(hops: number): void {
    this.#isSettling = true
    if (hops && this.#pending.size > this.#settledAt!) return soon(() => this.#settle(hops - 1))
    this.#isSettling = false
    this.#settledAt = undefined
    this.work()
  }

  #report(): void {
    this.#acknowledge()
    this.#holdingSince = 0
    this.#session.link.flush()
  }

  #acknowledge(): void {
    const count = this.#next
    if (!count) return
    const now = performance.now()
    this.#inbox.splice(0, count)
    this.#acked += count
    this.#next = 0
    this.#session.link.out
      .number(ToBus.Ack)
      .number(this.#acked)
      .number(now - this.#busySince)
    this.#busySince = now
  }
}
