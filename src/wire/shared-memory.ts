// The other way to a thread, which works while that reads no messages: for cancellations, and for one answer.
import type { Frame } from './protocol.js'

/** The first words say which call has been answered, and in how many bytes. */
const enum Word {
  Answered,
  Length,
  FirstCancelled,
}

/** More than a thread can be given while one job blocks it, so no later cancellation takes that one's place. */
const CANCELLED_PLACES = 2 ** 15
const WORDS = Word.FirstCancelled + CANCELLED_PLACES
/** A larger answer gets memory of its own. */
const ANSWER_BYTES = 2 ** 16

/** A free page answers sooner than this, and waking a thread that sleeps takes about as long. */
const SPIN_MS = 0.1

/** In an answer's JSON, this stands for the next of the bytes that follow it. */
type Extent = { view: number } | { buffer: number }

/** The word that holds this job's number once it is cancelled. */
function placeOf(job: number): number {
  return Word.FirstCancelled + (job % CANCELLED_PLACES)
}

/** The page's end, which does all the writing. */
export class MemoryWriter {
  readonly #words: Int32Array
  readonly #bytes: Uint8Array
  readonly #encoder = new TextEncoder()
  /** An answer that waits for memory of its size. */
  #unwritten: [call: number, parts: Uint8Array[]] | undefined

  constructor(buffer: SharedArrayBuffer) {
    this.#words = new Int32Array(buffer, 0, WORDS)
    this.#bytes = new Uint8Array(buffer, 4 * WORDS)
  }

  cancel(job: number): void {
    Atomics.store(this.#words, placeOf(job), job)
  }

  /** Writes the frame that answers a call. Its values are all in its bytes, texts and buffers. */
  answer(call: number, frame: Frame): void {
    const parts: Uint8Array[] = []
    const toExtent = (_: string, it: unknown): unknown => {
      if (typeof it !== 'object' || Array.isArray(it) || !it) return it
      const isView = ArrayBuffer.isView(it)
      const { length } = (parts[parts.length] = isView
        ? (it as Uint8Array)
        : new Uint8Array(it as ArrayBuffer))
      return (isView ? { view: length } : { buffer: length }) satisfies Extent
    }
    // JSON has no zero byte, and spells out what UTF-8 cannot hold.
    parts.unshift(this.#encoder.encode(`${JSON.stringify(frame, toExtent)}\0`))
    const length = (this.#words[Word.Length] = parts.reduce((sum, it) => sum + it.length, 0))
    this.#unwritten = [call, parts]
    if (length <= ANSWER_BYTES) this.writeInto(this.#bytes)
    else this.#wake(-call)
  }

  writeInto(room: Uint8Array): void {
    const [call, parts] = this.#unwritten!
    this.#unwritten = undefined
    parts.reduce((at, part) => (room.set(part, at), at + part.length), 0)
    this.#wake(call)
  }

  #wake(word: number): void {
    Atomics.store(this.#words, Word.Answered, word)
    Atomics.notify(this.#words, Word.Answered)
  }
}

/** The worker's end. A worker makes the memory when it first needs it. */
export class MemoryReader {
  readonly buffer = new SharedArrayBuffer(4 * WORDS + ANSWER_BYTES)
  readonly #words = new Int32Array(this.buffer, 0, WORDS)
  readonly #bytes = new Uint8Array(this.buffer, 4 * WORDS)
  readonly #decoder = new TextDecoder()

  isCancelled(job: number): boolean {
    return Atomics.load(this.#words, placeOf(job)) === (job | 0)
  }

  /** Blocks until this call is answered. `offer` sends the page more memory. */
  wait(call: number, offer: (room: Uint8Array) => void): Frame {
    const words = this.#words
    let room = this.#bytes
    const sleepAt = performance.now() + SPIN_MS
    for (let seen; (seen = Atomics.load(words, Word.Answered)) !== (call | 0);) {
      if (seen === (-call | 0) && room === this.#bytes)
        offer((room = new Uint8Array(new SharedArrayBuffer(words[Word.Length]! >>> 0))))
      if (performance.now() > sleepAt) Atomics.wait(words, Word.Answered, seen)
    }
    let at = room.indexOf(0) + 1
    const json = this.#decoder.decode(room.slice(0, at - 1))
    return JSON.parse(json, (_, it: Partial<Record<'view' | 'buffer', number>> | null) => {
      const length = it?.view ?? it?.buffer
      if (length === undefined) return it
      const bytes = room.slice(at, (at += length))
      return 'view' in it! ? bytes : bytes.buffer
    }) as Frame
  }
}
