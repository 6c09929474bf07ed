export * from './core/index.js'
export { createBus, defaultBus } from './bus/bus.js'
export type {
  Bus,
  BusOptions,
  EventMetrics,
  Metrics,
  Middleware,
  Scope,
  ThreadMetrics,
} from './bus/types.js'
export type {
  AttachOptions,
  CloseOptions,
  ErrorOrigin,
  Host,
  HostState,
  SpawnOptions,
} from './threads/types.js'
