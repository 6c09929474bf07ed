import type { Registry, ServeOptions } from '../../worker/types.js'
import type { Bus } from '../bus/types.js'
import { check } from '../base/checks.js'
import { ENDPOINT, type Access } from '../core/handlers/endpoint.js'
import { checkGlobals } from '../transports/platform.js'
import type { WorkerLike } from '../transports/ports.js'
import type { Host, SpawnOptions } from '../threads/types.js'

/**
 * Options of `hostInThread`: those of `spawn` except `size`, and the `setup` and `teardown` of
 * `serve`.
 */
export type InThreadOptions<Init = unknown> = Omit<SpawnOptions, 'size' | 'init'> &
  Omit<ServeOptions<Init>, 'port' | 'accept'> & { init?: Init }

/** A host whose registry runs on the test's own thread. */
export interface InThreadHost extends Host {
  /**
   * Acts as if the worker had crashed. The calls that it had been given fail with `WORKER_LOST`,
   * and it restarts if the option `restart` allows.
   */
  crash(): void
}

/**
 * Connects a registry to a bus on this thread, over a real `MessageChannel`, and calls `serve` for
 * you. Coverage, mocks and breakpoints work, and payloads are still copied.
 * @example const host = hostInThread(bus, registry, { name: 'stats' })
 */
export function hostInThread<Init = unknown>(
  bus: Bus,
  registry: Registry,
  options: InThreadOptions<Init> = {},
): InThreadHost {
  check(typeof registry?.serve === 'function', 'registry', 'made by createRegistry()', registry)
  checkGlobals()
  const [station] = (registry as { [ENDPOINT]?: Access })[ENDPOINT] ?? []
  let worker: WorkerLike | undefined
  const createWorker = (): WorkerLike => {
    const { port1, port2 } = new MessageChannel()
    const terminate = (): void => {
      port2.close()
      port1.close()
    }
    try {
      registry.serve({ ...options, port: port2 })
    } catch (error) {
      terminate()
      throw error
    }
    const endpoint = station?.endpointFor()
    const end = (): void => {
      terminate()
      endpoint?.forfeit!()
    }
    return (worker = Object.assign(port1, { terminate: end }))
  }
  const host = bus.spawn(createWorker, { ...options, size: 1 })
  return Object.assign(host, { crash: () => void worker?.terminate() })
}
