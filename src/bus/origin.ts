import { Mode } from '../core/events/results.js'
import type { CallOptions } from '../core/events/types.js'
import type { Thread } from '../threads/thread.js'
import { CallFlag, JobFlag } from '../wire/records.js'
import type { Relay } from './relay.js'

/** Where a call comes from. */
export interface Origin {
  /** The way back, if a worker made it. */
  readonly relay: Relay | undefined
  /** How many sends led to it, each made from inside a handler of the last. */
  readonly depth: number
  /** The id of the event whose handler made it, or 0. */
  readonly causeId: number
  /** The worker thread that made it, or that awaits the page's handler which did. */
  readonly waiter: Thread | undefined
  /** The worker thread that was starting or ending when it made it, or made the call that led to it. */
  readonly hookOf: Thread | undefined
  /** When a worker made it; else 0. */
  readonly sentAt: number
}

/** The origin of a call that the page makes outside any handler. */
export const OUTSIDE: Origin = {
  relay: undefined,
  depth: 0,
  causeId: 0,
  waiter: undefined,
  hookOf: undefined,
  sentAt: 0,
}

/** The `JobFlag`s of a call's handlers' jobs. A worker keeps its signal and its `onProgress`. */
export function flagsOf(mode: Mode, options: CallOptions | undefined, { relay }: Origin): number {
  let flags = mode === Mode.Emit ? 0 : JobFlag.Reply | (mode < Mode.Request ? JobFlag.Timed : 0)
  if (!options) return flags
  const { signal, timeout, runTimeout, supersede, onProgress } = options
  if (mode >= Mode.Stream) flags |= mode === Mode.Stream ? JobFlag.Stream : JobFlag.Method
  const relayed = relay?.flags ?? 0
  if (onProgress || relayed & CallFlag.Progress) flags |= JobFlag.Progress
  if (runTimeout !== undefined) flags |= JobFlag.Announced
  const isCancellable = (signal ?? timeout ?? runTimeout ?? supersede) !== undefined
  return isCancellable || relayed & CallFlag.Signal ? flags | JobFlag.Cancellable : flags
}
