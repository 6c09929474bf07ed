import type { Codec } from './codec.js'
import type { ErrorClass } from './types.js'

/** The options that a bus and a registry share. */
export interface CopyOptions {
  /** Error classes that a thrown error keeps when it arrives from another thread. */
  errors?: readonly ErrorClass[]
  /** Classes whose instances cross threads as instances. List the same ones on every thread. */
  codecs?: readonly Codec[]
}
