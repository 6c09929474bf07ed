import type { Codec } from './codec.js'
import type { ErrorClass } from './types.js'

/** The options that a bus and a registry share. */
export interface CopyOptions {
  /**
   * Your error classes, so that `instanceof` works for errors that are thrown on another thread.
   */
  errors?: readonly ErrorClass[]
  /**
   * Codecs for the classes whose instances should keep their class. List the same ones on every
   * thread.
   */
  codecs?: readonly Codec[]
}
