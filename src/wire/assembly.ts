import { afterTask } from '../transports/tasks.js'
import { Queue } from '../base/queue.js'
import type { Classes } from './frame-reader.js'
import type { Pacer } from './link.js'
import { PieceReader } from './piece-reader.js'
import type { RecordReader } from './record-reader.js'

/** After reading for this long, the page gets a turn. */
const SLICE_MS = 3

/** Puts one thread's large values together, and keeps all that follows them waiting meanwhile. */
export class Assembly implements Pacer {
  /** A getter in one value may send another, so they nest. The innermost comes last. */
  readonly values: PieceReader[] = []
  #steps = new Queue<() => void>()
  readonly #classes: Classes
  #spentMs = 0
  #isPaused = false

  constructor(classes: Classes) {
    this.#classes = classes
  }

  get isBusy(): boolean {
    return this.values.length > 0 || this.#steps.size > 0
  }

  /** Reads the rest of a `Piece` record. */
  read(reader: RecordReader, isWanted: boolean): void {
    if (!reader.next()) this.values.push(new PieceReader(this.#classes))
    const opens = reader.next<number[]>()
    const value = this.values.at(-1)!
    reader.lendTo(value)
    value.add(opens, isWanted)
  }

  /** Forgets the innermost value. */
  scrap(): void {
    this.values.pop()!.abandon()
  }

  queue(step: () => void): void {
    this.#steps.push(step)
    this.#work()
  }

  hurry(): void {
    while (this.#steps.size) this.#steps.shift()!()
  }

  end(): void {
    this.#steps = new Queue()
    while (this.values.length) this.scrap()
  }

  #work(): void {
    while (this.#steps.size && !this.#isPaused) {
      const start = performance.now()
      this.#steps.shift()!()
      // A fake clock may have been put in meanwhile.
      if ((this.#spentMs += Math.abs(performance.now() - start)) > SLICE_MS) this.#pause()
    }
  }

  #pause(): void {
    this.#isPaused = true
    afterTask(() => {
      this.#isPaused = false
      this.#spentMs = 0
      this.#work()
    })
  }
}
