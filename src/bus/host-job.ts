import { after } from '../core/timing.js'
import { RemoteJob } from '../scheduling/job.js'
import { JobFlag, ToWorker } from '../wire/records.js'
import type { HostListener } from './route.js'

/** A job for a listener in a host. */
export class HostJob extends RemoteJob {
  declare readonly listener: HostListener

  get place(): string {
    return (this.thread ?? this.slot ?? this.listener.host.settings).name
  }

  get isKillable(): boolean {
    const { killAfter } = this.listener.host.settings
    return killAfter !== undefined && (this.flags & JobFlag.Cancellable) !== 0
  }

  /** Only once it has begun: whatever holds it up before that has done no wrong. */
  startKillClock(): void {
    if (!this.done || !this.isUnderWay || !this.isKillable) return
    const { listener, call, thread } = this
    const { killAfter } = listener.host.settings
    const why = `"${listener.name}" ran on for ${killAfter} ms after "${call.tag}" was cancelled`
    this.cancelTimer = after(killAfter, () => thread!.lose('killed', new Error(why)))
  }

  begin(): void {
    const { host } = this.listener
    host.activity.enter()
    host.accept(this)
  }

  /** Sends it on its way, once all of the event's jobs have begun. */
  send(): void {
    if (!this.queue || this.thread) return
    const { host } = this.listener
    if (this.isPlaceholder) host.pool.start()
    host.intake.send(this)
  }

  release(): void {
    const { host } = this.listener
    host.intake.release(this)
    this.call.copy.release(this.call.id, !!this.thread)
    if (this.isDue) host.activity.leave()
  }

  abort(reason: unknown): void {
    this.listener.host.cancel(this, reason)
  }

  onRead(count: number): void {
    this.thread?.link.tell(ToWorker.Read, this.number, count)
  }
}
