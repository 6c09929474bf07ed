import { checkErrorClasses } from '../core/checks.js'
import type { ErrorClass } from '../core/types.js'
import type { FrameReader } from './frame-reader.js'
import { Snapshots, type Snapshot } from './snapshot.js'
import { packThrown, Reviver } from './thrown.js'

/** Copies values and thrown errors for one bus or registry. */
export class Copier extends Snapshots {
  readonly #reviver: Reviver

  /** Takes, and checks, the options of `createBus` or `createRegistry`. */
  constructor({ errors = [] }: { errors?: readonly ErrorClass[] }) {
    super()
    checkErrorClasses(errors)
    this.#reviver = new Reviver(errors)
  }

  /** Never throws. */
  takeThrown(thrown: unknown, tag: string): Snapshot {
    return packThrown(thrown, tag, this)
  }

  readThrown(reader: FrameReader, tag: string): unknown {
    return this.#reviver.read(reader, tag)
  }
}
