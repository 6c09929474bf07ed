import type { Endpoint } from 'comlink'
import { claimMessages, listen, nodeModule, type Channel } from '../core/platform.js'
import { coalesce, type Cancel } from '../core/timing.js'
import type { Copier } from './copier.js'
import { createScratch, FrameReader } from './frame-reader.js'
import { FrameWriter, type Posting, type SealedFrame } from './frame-writer.js'
import { CARGO, CONTROL, FRAME, isMessage, type Frame, type Message } from './protocol.js'

export interface Receiver {
  /** Reads a frame's records, for as long as the link stays open. */
  onFrame(reader: FrameReader): void
  /** A whole frame is lost, so the two ends no longer agree. */
  onBroken(cause: unknown): void
}

/** One end of a thread's port: frames in both directions, and a side door for Comlink. */
export class Link {
  readonly out = new FrameWriter()
  readonly #flushSoon = coalesce(() => this.flush())
  /** Shows Comlink its own messages only. */
  readonly control: Endpoint
  closed = false
  readonly #receiver: Receiver
  readonly #scratch = createScratch()
  #port: Channel | undefined
  #stopListening: Cancel[] = []
  #onControl: ((event: { data: unknown }) => void) | undefined
  #awaitingCargo: { frame: Frame; cargo: unknown[] } | undefined

  constructor(receiver: Receiver, _copier?: Copier) {
    this.#receiver = receiver
    this.control = {
      postMessage: (data: unknown) => {
        this.flush()
        this.#port?.postMessage([CONTROL, data], [])
      },
      addEventListener: (_type, listener) => (this.#onControl = listener as never),
      removeEventListener: () => (this.#onControl = undefined),
    }
  }

  /** Until this is called, what is written waits in the current frame. */
  open(port: Channel): void {
    this.#port = port
    this.#stopListening = [
      claimMessages(port, isMessage, (message) => this.#receive(message)),
      listen(port, 'messageerror', () => this.#receive([CARGO])),
    ]
    port.start?.()
    this.flush()
  }

  flush(): void {
    if (this.out.isEmpty || !(this.#port || this.closed)) return
    for (const posting of this.out.take()) this.#post(posting)
  }

  /** Sends a frame that was written elsewhere, behind what is written here. */
  send(frame: SealedFrame): void {
    this.flush()
    this.#post(frame.posting)
  }

  /** Sends a full frame now, and any other once the current burst of work is over. */
  wrote(): void {
    if (this.out.isFull) this.flush()
    else this.#flushSoon()
  }

  /** In Node, news of a worker's exit can overtake its last messages. This reads them first. */
  readRest(): void {
    type Threads = { receiveMessageOnPort(port: object): { message: unknown } | undefined }
    const threads = nodeModule<Threads>('worker_threads')
    while (this.#port instanceof MessagePort) {
      const received = threads?.receiveMessageOnPort(this.#port)
      if (!received) return
      if (isMessage(received.message)) this.#receive(received.message)
    }
  }

  /** Sends what is written, then neither sends nor hears any more. The port stays open. */
  close(): void {
    this.flush()
    this.closed = true
    this.#port = this.#onControl = undefined
    for (const stop of this.#stopListening) stop()
  }

  #post([message, transfer]: Posting): void {
    try {
      this.#port?.postMessage(message, transfer)
    } catch {
      // The far end counts this as an unreadable message, and fails what depended on it.
      this.#port?.postMessage([CARGO], [])
    }
  }

  #receive(message: Message): void {
    if (message[0] === FRAME) {
      if (message[1]) this.#awaitingCargo = { frame: message, cargo: [] }
      else this.#receiver.onFrame(new FrameReader(message, [], this.#scratch))
    } else if (message[0] === CARGO) {
      // `messageerror` says nothing of what was lost, so only its position can tell.
      if (!this.#awaitingCargo)
        return this.#receiver.onBroken(new Error('a message could not be read (messageerror)'))
      const { frame, cargo } = this.#awaitingCargo
      if (cargo.push(message[1]) < frame[1]) return
      this.#awaitingCargo = undefined
      this.#receiver.onFrame(new FrameReader(frame, cargo, this.#scratch))
    } else if (message[0] === CONTROL) this.#onControl?.({ data: message[1] })
  }
}
