export * from '../src/core/index.js'
export { createRegistry } from './registry.js'
export type { Registry, RegistryOptions, RequestSyncOptions, ServeOptions } from './types.js'
