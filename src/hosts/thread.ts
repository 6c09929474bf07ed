import { wrap, type Remote } from 'comlink'
import type { ThreadStopped } from '../core/lifecycle.js'
import type { ListenerInfo } from '../core/listener.js'
import { after, soon, type Cancel } from '../core/timing.js'
import type { FrameReader } from '../wire/index.js'
import { Link, type Receiver, type Snapshot } from '../wire/index.js'
import { Farewell, ToBus, ToWorker, type Control } from '../wire/records.js'
import { connect, type Source } from '../threads/connection.js'
import { Ledger, readMoving } from './ledger.js'
import type { RemoteJob } from './remote-job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'
import type { WorkerHost } from './worker-host.js'

/** How long `teardown` waits for a cancelled handler to let go of the thread. */
const STUCK_GRACE_MS = 1000

export type StopReason = ThreadStopped['reason']

/** The bus's side of one worker, from its start to its end. */
export class Thread implements Receiver {
  readonly name: string
  readonly link: Link
  readonly ledger: Ledger = new Ledger(this)
  /** By the number that this thread knows each by. */
  readonly listeners = new Map<number, RemoteListener>()
  /** Its calls that are owed an answer, by number. */
  readonly calls = new Map<number, { abort(reason: unknown): void }>()
  isStarting = true
  /** It takes jobs. */
  isReady = false
  /** `lifecycle.started` was sent for it, so `stopped` is owed. */
  wasAnnounced = false
  readonly #control: Remote<Control>
  #disconnect: Cancel | undefined
  #onEnd: (() => void) | undefined

  constructor(
    readonly host: WorkerHost,
    readonly slot: Slot,
  ) {
    this.name = slot.name
    this.link = new Link(this, host.owner.copier)
    this.#control = wrap(this.link.control)
  }

  start(source: Source, init: Snapshot | undefined): void {
    const onGone = (cause: unknown): void => this.lose('lost', cause)
    const onHello = (): void => {
      // If the thread ends first, its link never answers, and `lose` has said all there is to say.
      this.link.out.number(ToWorker.Init).value(init!, false)
      this.#control.setup().then(() => {
        if (this.link.closed) return
        this.isStarting = false
        this.host.onThreadReady(this)
      }, onGone)
    }
    try {
      this.#disconnect = connect(source, this.link, this.host.settings.startTimeout, {
        onHello,
        onGone,
      }).disconnect
    } catch (error) {
      soon(() => onGone(error))
    }
  }

  /** Whether it could deal with this job now, if only by giving it up. */
  mayTake({ listener, slot }: RemoteJob): boolean {
    if (listener.removed) return true
    return listener.isOn(this.slot) ? !this.ledger.isSaturated(listener) : slot !== undefined
  }

  /** Runs the worker's `teardown`. Resolves when that is over, or the thread has ended. */
  tearDown(): Promise<void> {
    this.isReady = false
    return new Promise((resolve) => {
      const cancelGrace = after(STUCK_GRACE_MS, () => this.ledger.inFlight && finish())
      const finish = (): void => {
        cancelGrace?.()
        resolve()
      }
      this.#onEnd = finish
      if (this.isStarting) return finish()
      void this.#control.ping().then(cancelGrace)
      this.#control.teardown().then(finish, finish)
    })
  }

  /** The thread has ended unasked. Jobs after `lastStarted` are known never to have begun. */
  lose(reason: StopReason, cause: unknown, lastStarted = Infinity): void {
    if (!this.link.closed) this.host.onThreadLost(this, reason, cause, lastStarted)
  }

  /** Lets go of the worker, and gives the jobs that it had not finished. */
  end(): RemoteJob[] {
    this.isReady = false
    this.slot.thread = undefined
    this.#disconnect?.()
    this.link.close()
    this.#onEnd?.()
    this.host.roster.unbind(this)
    return this.ledger.close()
  }

  onBroken(cause: unknown): void {
    this.lose('lost', cause)
  }

  onFrame(reader: FrameReader): void {
    while (reader.hasMore && !this.link.closed) this.#read(reader.number(), reader)
    this.host.scheduler.pump()
  }

  #read(record: ToBus, reader: FrameReader): void {
    const { ledger } = this
    const { owner, roster } = this.host
    switch (record) {
      case ToBus.Result:
        return ledger.readResult(reader)
      case ToBus.Ack:
        return ledger.ack(reader.number(), reader.number())
      case ToBus.Begin:
        return ledger.killTimers.onBegin(ledger.find(reader.number()))
      case ToBus.Pending:
        ledger.find(reader.number()).awaitsResult = true
        return
      case ToBus.Progress: {
        const job = ledger.find(reader.number())
        const { tag } = job.call
        const value = readMoving(reader)
        if (!reader.unreadable) return job.call.progress(job, value)
        return owner.report(reader.failure(tag, 'progress'), this.name, tag, job.listener.name)
      }
      case ToBus.Stop: {
        const job = ledger.find(reader.number())
        return job.call.stop(job)
      }
      case ToBus.Pause:
        this.link.out.number(ToWorker.Resume)
        return this.link.wrote()
      case ToBus.Call:
        return owner.readCall(this, reader)
      case ToBus.Abort:
        return owner.readAbort(this, reader)
      case ToBus.Add:
        return roster.add(this, reader.value<ListenerInfo>())
      case ToBus.Remove:
        return roster.remove(this, reader.number())
      case ToBus.Report:
        return owner.report(owner.copier.readThrown(reader, this.name), this.name, reader.value())
      case ToBus.Bye: {
        const reason = reader.number() === Farewell.Trapped ? 'trapped' : 'lost'
        const lastStarted = reader.number()
        return this.lose(reason, owner.copier.readThrown(reader, this.name), lastStarted)
      }
    }
  }
}
