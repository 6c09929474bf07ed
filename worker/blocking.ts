import { refusalToBlock } from '../src/transports/realm.js'
import type { Copier, Link } from '../src/wire/index.js'
import { RecordReader } from '../src/wire/record-reader.js'
import { ToBus } from '../src/wire/records.js'
import { MemoryReader } from '../src/wire/shared-memory.js'

/** What lets synchronous code hear from the bus: memory that is shared with it when it is first needed. */
export class Blocking {
  /** The bus has begun this thread's start, and is this worker's parent or not. */
  isSpawned: boolean | undefined
  readonly #link: Link
  readonly #copier: Copier
  #memory: MemoryReader | undefined
  #isRefused = false

  constructor(link: Link, copier: Copier) {
    this.#link = link
    this.#copier = copier
  }

  /** Why this thread cannot block for the bus, if it cannot. */
  get refusal(): string | undefined {
    if (this.#memory) return undefined
    const { isSpawned } = this
    const ofBus =
      isSpawned === undefined
        ? 'cannot be called before setup()'
        : 'needs a worker that bus.spawn() has made'
    return refusalToBlock() ?? (isSpawned ? undefined : ofBus)
  }

  isCancelled(job: number): boolean {
    if (!this.#memory && (this.#isRefused ||= !!this.refusal)) return false
    return this.share().isCancelled(job)
  }

  share(): MemoryReader {
    if (this.#memory) return this.#memory
    const memory = (this.#memory = new MemoryReader())
    this.#tell(ToBus.Share, memory.buffer)
    return memory
  }

  /** Blocks until the call with this number is answered, and gives the answer's record. */
  wait(call: number): RecordReader {
    this.#link.flush()
    const frame = this.share().wait(call, (room) => this.#tell(ToBus.Room, room))
    return new RecordReader(frame, [], this.#copier, undefined)
  }

  #tell(record: ToBus, memory: object): void {
    this.#link.out.push(record, memory)
    this.#link.flush()
  }
}
