import type { Routes } from './route.js'
import type { Metrics } from './types.js'

export function metricsOf({ byTag, hosts }: Routes): Metrics {
  return {
    events: Object.fromEntries([...byTag].map(([tag, route]) => [tag, route.metrics()])),
    threads: hosts.flatMap((host) =>
      host.scheduler.inFlight
        .filter(({ slot }) => !slot.isVacant)
        .map(({ slot, count, completed }) => ({
          name: slot.name,
          host: host.settings.name,
          state: host.stateOf([slot]),
          inFlight: count,
          completed,
          restarts: slot.restarts,
        })),
    ),
    queued: hosts.reduce((sum, { backlog }) => sum + backlog.waiting, 0),
  }
}
