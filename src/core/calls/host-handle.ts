import type { BusError } from '../../base/errors.js'
import { unproxied } from '../../base/unproxied.js'
import type { Shutdown } from './shutdown.js'
import type { Host, HostState } from '../events/host.js'

/** What a handle needs of its host. */
export interface Controls {
  readonly shutdown: Shutdown
  state(): HostState
  recycle(): Promise<void>
  /** The app is about to close or terminate it. */
  dismiss(): void
}

/** Whether a host has started, and whether anybody has asked. */
export class Readiness {
  isWatched = false
  settle!: (failure?: BusError) => void
  readonly promise = new Promise<void>((resolve, reject) => {
    this.settle = (failure) => (failure ? reject(failure) : resolve())
  })

  constructor() {
    this.promise.catch(() => {})
  }
}

/** Makes what users hold of a host. */
export function createHandle(name: string, readiness: Readiness, controls: Controls): Host {
  const { shutdown, state, recycle, dismiss } = controls
  return unproxied<Host>({
    name,
    get state() {
      return state()
    },
    get ready() {
      readiness.isWatched = true
      return readiness.promise
    },
    recycle,
    close(options) {
      dismiss()
      return shutdown.close(options)
    },
    terminate() {
      dismiss()
      shutdown.terminate()
    },
  })
}
