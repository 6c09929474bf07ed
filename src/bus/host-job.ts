import { RemoteJob } from '../scheduling/job.js'
import { JobFlag, ToWorker } from '../wire/records.js'
import type { Origin } from './origin.js'
import type { HostListener } from './route.js'

/** A job for a listener in a host. */
export class HostJob extends RemoteJob {
  declare readonly listener: HostListener

  get place(): string {
    return (this.thread ?? this.slot ?? this.listener.host.settings).name
  }

  get isKillable(): boolean {
    const { killAfter } = this.listener.host.settings
    return killAfter !== undefined && (this.flags & JobFlag.Nameable) !== 0
  }

  begin(waiter?: Origin['waiter']): void {
    const { host } = this.listener
    host.activity.enter()
    host.accept(this, waiter)
  }

  /** Sends it on its way, once all of the event's jobs have begun. */
  send(): void {
    if (this.queue) this.listener.host.send(this)
  }

  release(): void {
    const { backlog, activity } = this.listener.host
    backlog.remove(this)
    if (this.isDue) activity.leave()
  }

  /** Its call has ended, so its thread has no further job of that to wait for. */
  onCallEnd(): void {
    if (this.thread)
      this.listener.host.scheduler.inFlight[this.thread.index]!.events.delete(this.call)
  }

  abort(reason: unknown): void {
    this.listener.host.cancel(this, reason)
  }

  onRead(count: number): void {
    this.thread?.link.tell(ToWorker.Read, this.number, count)
  }
}
