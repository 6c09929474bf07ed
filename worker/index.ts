export * from '../src/core/index.js'
export { createRegistry } from './registry.js'
export type { Registry, RegistryOptions, ServeOptions } from './types.js'
