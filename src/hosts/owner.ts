import type { EventType } from '../core/events.js'
import type { FrameReader } from '../wire/index.js'
import type { Copier } from '../wire/index.js'
import type { Activity } from './activity.js'
import type { RemoteJob } from './remote-job.js'
import type { RemoteListener } from './remote-listener.js'
import type { Slot } from './slot.js'
import type { Thread } from './thread.js'
import type { WorkerHost } from './worker-host.js'

/** What a host needs of its bus. */
export interface Owner {
  readonly activity: Activity
  /** Checked whenever a queue has shrunk. */
  readonly capacity: { check(): void }
  readonly copier: Copier
  report(error: unknown, thread: string, tag?: string, handler?: string): void
  /** Emits a `lifecycle` event. */
  announce(event: EventType, payload: unknown): void
  /** A listener has appeared, or is now marked removed. */
  onListenerChange(listener: RemoteListener): void
  /** The host has become ready, or has ended. */
  onHostChange(host: WorkerHost): void
  /** Makes a begun job, of an emit of its own, for a rider that leaves its train. */
  adopt(listener: RemoteListener, slot: Slot | undefined): RemoteJob
  /** Each reads the rest of a record of that name. */
  readCall(thread: Thread, reader: FrameReader): void
  readAbort(thread: Thread, reader: FrameReader): void
}
