import type { Wire } from '../transports/dial.js'
import { receiveFrom, type Channel } from '../transports/platform.js'
import { closeAll } from '../base/resources.js'
import { coalesce, soon, type Cancel } from '../base/timing.js'
import type { Classes, FrameReader } from './frame-reader.js'
import { FrameWriter, type Posting } from './frame-writer.js'
import { CARGO, CONTROL, FIRST_FIELD, FRAME, isMessage, PACKED, WHOLE } from './protocol.js'
import type { Frame, Message } from './protocol.js'
import { RecordReader } from './record-reader.js'
import { ToWorker } from './records.js'
import type { Copy } from './small.js'
import { Snapshot } from './snapshot.js'

/** A frame with so many fields is sent on, so that the receiver can start on it. */
const FULL_FIELDS = 2048
const NOTHING: never[] = []

export interface Receiver {
  /** Reads a frame's records, for as long as the link stays open. */
  onFrame(reader: RecordReader): void
  /** A message is lost, out of order or unreadable, so the ends no longer agree. Called once. */
  onBroken(cause: unknown): void
}

/** Spreads the reading of large values, and of all that comes behind them, over several tasks. */
export interface Pacer {
  /** The values whose records are still to come. */
  readonly values: FrameReader[]
  readonly isBusy: boolean
  /** Runs a step after those before it. */
  queue(step: () => void): void
  /** Runs all the steps now. */
  hurry(): void
  end(): void
}

/** The part of a port that Comlink uses. */
interface SideDoor {
  postMessage(data: unknown): void
  addEventListener(type: string, listener: unknown): void
  removeEventListener(): void
}

function emptyFrame(): Frame {
  return [FRAME, 0, 0, 0, 0, 0]
}

/** One end of a thread's port: frames in both directions, and a side door for Comlink. */
export class Link implements Wire {
  /** The frame that is being written. Fields are pushed onto it, and each flush begins another. */
  out = emptyFrame()
  readonly #flushSoon = coalesce(() => this.flush())
  /** Shows Comlink its own messages only. */
  readonly control: SideDoor
  closed = false
  received = 0
  lastSentAt = 0
  /** The page's end has one from its first piece on. */
  pacer: Pacer | undefined = undefined
  readonly #receiver: Receiver
  readonly #classes: Classes | undefined
  /** Made for the first value that is not small. */
  #packed: FrameWriter | undefined
  /** The frames that had to be ended before there was a port. */
  readonly #early: Posting[] = []
  #sent = 0
  #isBroken = false
  #port: Channel | undefined
  #stopListening: Cancel | undefined
  #onControl: ((event: { data: unknown }) => void) | undefined
  #awaitingCargo: { frame: Frame; cargo: unknown[] } | undefined

  constructor(receiver: Receiver, classes?: Classes) {
    this.#classes = classes
    this.#receiver = receiver
    this.control = {
      postMessage: (data: unknown) => {
        this.flush()
        this.post([CONTROL, data, 0])
      },
      addEventListener: (_type, listener) => (this.#onControl = listener as never),
      removeEventListener: () => (this.#onControl = undefined),
    }
  }

  /** Until this is called, what is written waits in the current frame. */
  open(port: Channel): void {
    this.#port = port
    // Chromium gives null for what it cannot read. Others may post null too, but not amid our cargo.
    const isOurs = (data: unknown): data is Message | null =>
      isMessage(data) || (data === null && !!this.#awaitingCargo)
    this.#stopListening = receiveFrom(port, isOurs, (message) => this.#receive(message))
    for (const posting of this.#early.splice(0)) this.post(...posting)
    this.flush()
  }

  /** How many fields are written. */
  get size(): number {
    return this.out.length - FIRST_FIELD
  }

  get isBehind(): boolean {
    return !!this.pacer?.isBusy
  }

  get isFull(): boolean {
    return this.out.length > FULL_FIELDS || !!this.#packed?.isFull
  }

  /** Writes a value, and says whether that has used up its copy, as moving any part of it does. */
  value(copy: Copy | undefined, mayMove = true): boolean {
    const isPacked = copy instanceof Snapshot
    this.out.push(isPacked ? (copy.isAhead ? WHOLE : PACKED) : copy)
    return isPacked && (this.#packed ??= new FrameWriter()).value(copy, mayMove)
  }

  flush(): void {
    if (this.#port || this.closed) this.endFrame()
  }

  /** As `flush`, but what is written next begins another frame even if there is no port yet. */
  endFrame(): void {
    const frame = this.out
    if (frame.length === FIRST_FIELD) return
    this.out = emptyFrame()
    frame[5] = Date.now()
    if (this.#packed?.isEmpty !== false) return this.post(frame)
    for (const [message, transfer] of this.#packed.take(frame)) this.post(message, transfer)
  }

  /** Sends a full frame now, and any other once the current burst of work is over. */
  wrote(): void {
    if (this.isFull) this.flush()
    else this.#flushSoon()
  }

  /** Writes a record that has no value, and sends it as `wrote` does. */
  tell(...fields: number[]): void {
    this.out.push(...fields)
    this.wrote()
  }

  /** Runs a step once all that has arrived has been read, unless the link closes first. */
  whenRead(step: () => void): void {
    if (this.isBehind) this.pacer!.queue(step)
    else step()
  }

  readRest(messages: unknown[]): void {
    for (const message of messages) if (isMessage(message) && !this.closed) this.#receive(message)
    this.pacer?.hurry()
  }

  /** The bus's way to close. A registry at a port that the bus was given lives on, and is told. */
  hangUp(port: Channel | undefined): void {
    if (port && !this.closed) {
      if (!this.#port) this.open(port)
      this.out.push(ToWorker.Bye)
    }
    this.close()
  }

  /** Sends what is written, then neither sends nor hears any more. The port stays open. */
  close(): void {
    this.flush()
    // If the farewell is lost too, this stray message breaks the far end in its place.
    if (this.#isBroken) this.post([CARGO, undefined, 0])
    this.closed = true
    this.#port = this.#onControl = undefined
    this.#stopListening?.()
    this.pacer?.end()
  }

  /** Sends a message now, ahead of what is written. */
  post(message: Message, transfer: readonly object[] = NOTHING): void {
    if (this.closed) return closeAll(transfer)
    if (!this.#port) return void this.#early.push([message, transfer])
    message[2] = ++this.#sent
    try {
      this.#port.postMessage(message, transfer)
    } catch (cause) {
      closeAll(transfer)
      if (message[0] === CARGO && message[1]) {
        // Empty cargo in its place fails that value alone.
        this.#sent--
        this.post([CARGO, undefined, 0])
      } else soon(() => this.#break(cause))
    }
  }

  /** Takes null for a message that could not be read, which only its position can identify. */
  #receive(received: Message | null): void {
    if (this.#isBroken) return
    const serial = ++this.received
    const message = received ?? [CARGO, undefined, serial]
    try {
      if (message[2] !== serial) throw new Error(`message ${serial} was lost or came out of order`)
      if ((message[0] === CARGO) === !this.#awaitingCargo)
        throw new Error('a message could not be read (messageerror)')
      if (message[0] === CONTROL)
        return this.whenRead(() => this.#onControl?.({ data: message[1] }))
      if (message[0] === FRAME) this.#awaitingCargo = { frame: message, cargo: [] }
      else this.#awaitingCargo!.cargo.push(message[1])
      const { frame, cargo } = this.#awaitingCargo!
      if (cargo.length < frame[1]) return
      this.#awaitingCargo = undefined
      this.whenRead(() => this.#read(frame, cargo))
    } catch (cause) {
      this.#break(cause)
    }
  }

  #read(frame: Frame, cargo: unknown[]): void {
    this.lastSentAt = frame[5]
    try {
      this.#receiver.onFrame(new RecordReader(frame, cargo, this.#classes, this.pacer?.values))
    } catch (cause) {
      this.#break(cause)
    }
  }

  #break(cause: unknown): void {
    if (this.#isBroken || this.closed) return
    this.#isBroken = true
    this.#receiver.onBroken(cause)
  }
}
