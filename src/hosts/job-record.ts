import { Role } from '../core/listener.js'
import type { FrameWriter } from '../wire/index.js'
import { JobFlag, ToWorker } from '../wire/records.js'
import type { Delivery } from './job.js'
import type { RemoteListener } from './remote-listener.js'

/** It has a sender or a cause, which a job's short form cannot tell. */
export function needsDetail(call: Delivery): boolean {
  return call.sender !== undefined || call.depth > 0
}

/** Writes a `Job` record up to its payload. */
export function writeJob(
  out: FrameWriter,
  call: Delivery,
  listener: RemoteListener,
  flags: number,
  ownCall: number,
): void {
  const isDetailed = needsDetail(call) || listener.role === Role.Observer
  out.number(ToWorker.Job).number(isDetailed ? flags | JobFlag.Detailed : flags)
  out.number(listener.order).stamp(call.id, call.timestamp)
  if (flags & JobFlag.Cancellable) out.number(Date.now())
  if (isDetailed) out.item(call.source).item(call.tag).number(call.depth).number(ownCall)
}
