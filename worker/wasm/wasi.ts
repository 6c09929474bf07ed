// The built-in WASI, preview 1. The numbers and the layouts of records are those of its `api.h`.
import type { GuestMemory } from './memory.js'

const enum Errno {
  Success = 0,
  BadDescriptor = 8,
  Invalid = 28,
  NotImplemented = 52,
  NotSupported = 58,
  NotSeekable = 70,
}

const enum Descriptor {
  Input,
  Output,
  Error,
}

const enum Clock {
  RealTime = 0,
  Last = 3,
}

const CHARACTER_DEVICE = 2
const RIGHT_TO_READ = 2n
const RIGHT_TO_WRITE = 64n
const CLOCK_EVENT = 0
const ABSOLUTE_TIME = 1
const SUBSCRIPTION_BYTES = 48
const EVENT_BYTES = 32
const FILE_STATUS_BYTES = 64
/** The most that `getRandomValues` gives at once. */
const RANDOM_BYTES = 65_536

type SystemCall = (...args: never[]) => Errno

/** Text written to one stream, passed on line by line. */
class Lines {
  readonly #decoder = new TextDecoder()
  readonly #print: (line: string) => void
  #rest = ''

  constructor(print: (line: string) => void) {
    this.#print = print
  }

  write(bytes: Uint8Array): void {
    const lines = this.#decoder.decode(bytes, { stream: true }).split('\n')
    lines[0] = this.#rest + lines[0]
    this.#rest = lines.pop()!
    for (const line of lines) this.#print(line)
  }

  flush(): void {
    const rest = this.#rest
    this.#rest = ''
    if (rest) this.#print(rest)
  }
}

/** A console, clocks and random bytes. There are no arguments, no environment and no files. */
export class BuiltInWasi {
  readonly #memory: GuestMemory
  readonly #output = new Lines((line) => console.log(line))
  readonly #errors = new Lines((line) => console.error(line))
  readonly #open = new Set([Descriptor.Input, Descriptor.Output, Descriptor.Error])
  readonly #calls: Record<string, SystemCall>

  constructor(memory: GuestMemory) {
    const succeed = (): Errno => Errno.Success
    const refuseToSeek = (): Errno => Errno.NotSeekable
    const giveNoStrings = (count: number, size: number): Errno => {
      this.#setSize(count, 0)
      return this.#setSize(size, 0)
    }
    this.#memory = memory
    this.#calls = {
      args_get: succeed,
      args_sizes_get: giveNoStrings,
      environ_get: succeed,
      environ_sizes_get: giveNoStrings,
      sched_yield: succeed,
      clock_res_get: (clock: number, result: number) => this.#setTime(clock, result, 1),
      clock_time_get: (clock: number, _precision: bigint, result: number) =>
        this.#setTime(clock, result, now(clock)),
      random_get: this.#random.bind(this),
      poll_oneoff: this.#poll.bind(this),
      fd_write: this.#write.bind(this),
      fd_fdstat_get: this.#describe.bind(this),
      fd_filestat_get: this.#describeFile.bind(this),
      fd_close: (descriptor: number) => (this.#open.delete(descriptor), Errno.Success),
      // This is what tells a C library that there is no such folder.
      fd_prestat_get: () => Errno.BadDescriptor,
      fd_read: (descriptor: number, _list: number, _count: number, result: number) =>
        descriptor === Descriptor.Input ? this.#setSize(result, 0) : Errno.BadDescriptor,
      fd_seek: refuseToSeek,
      fd_tell: refuseToSeek,
      fd_pread: refuseToSeek,
      fd_pwrite: refuseToSeek,
    }
  }

  /** Every name links, since a C library imports much that a program never calls. */
  find(name: string): SystemCall {
    const call = this.#calls[name]
    if (/^(path|sock)_/.test(name)) return () => Errno.BadDescriptor
    if (!name.startsWith('fd_')) return call ?? (() => Errno.NotImplemented)
    return (...args) =>
      this.#open.has(args[0]!) ? (call?.(...args) ?? Errno.NotSupported) : Errno.BadDescriptor
  }

  /** Prints a last line that has no line break. */
  flush(): void {
    this.#output.flush()
    this.#errors.flush()
  }

  #setSize(pointer: number, size: number): Errno {
    this.#memory.fields(pointer, 4).setUint32(0, size, true)
    return Errno.Success
  }

  #setTime(clock: number, pointer: number, ms: number): Errno {
    if (clock >>> 0 > Clock.Last) return Errno.Invalid
    const nanoseconds = BigInt(Math.round(ms * 1000)) * 1000n
    this.#memory.fields(pointer, 8).setBigUint64(0, nanoseconds, true)
    return Errno.Success
  }

  #random(pointer: number, length: number): Errno {
    for (let done = 0; done < length >>> 0; done += RANDOM_BYTES) {
      const bytes = new Uint8Array(Math.min(RANDOM_BYTES, (length >>> 0) - done))
      this.#memory.write(pointer + done, crypto.getRandomValues(bytes))
    }
    return Errno.Success
  }

  #write(descriptor: number, list: number, count: number, result: number): Errno {
    const lines = [undefined, this.#output, this.#errors][descriptor]
    if (!lines) return Errno.BadDescriptor
    let written = 0
    for (let index = 0; index < count; index++) {
      const piece = this.#memory.fields(list + index * 8, 8)
      const bytes = this.#memory.read(piece.getUint32(0, true), piece.getUint32(4, true))
      lines.write(bytes)
      written += bytes.length
    }
    return this.#setSize(result, written)
  }

  /** The three streams are terminals, so that C writes each line out as it ends. */
  #describe(descriptor: number, result: number): Errno {
    const rights = descriptor === Descriptor.Input ? RIGHT_TO_READ : RIGHT_TO_WRITE
    const status = this.#memory.fields(result, 24)
    status.setBigUint64(0, BigInt(CHARACTER_DEVICE), true)
    status.setBigUint64(8, rights, true)
    status.setBigUint64(16, 0n, true)
    return Errno.Success
  }

  #describeFile(_descriptor: number, result: number): Errno {
    this.#memory.write(result, new Uint8Array(FILE_STATUS_BYTES))
    const status = this.#memory.fields(result, FILE_STATUS_BYTES)
    status.setUint8(16, CHARACTER_DEVICE)
    // Its number of links.
    status.setBigUint64(24, 1n, true)
    return Errno.Success
  }

  /** What `sleep` calls. Streams are always ready, so only clocks are ever waited for. */
  #poll(list: number, events: number, count: number, result: number): Errno {
    if (count <= 0) return Errno.Invalid
    const subscriptions = Array.from({ length: count }, (_, index) => {
      const fields = this.#memory.fields(list + index * SUBSCRIPTION_BYTES, SUBSCRIPTION_BYTES)
      const type = fields.getUint8(8)
      const from = fields.getUint16(40, true) & ABSOLUTE_TIME ? now(fields.getUint32(16, true)) : 0
      const ms = type === CLOCK_EVENT ? Number(fields.getBigUint64(24, true)) / 1e6 - from : 0
      return { id: fields.getBigUint64(0, true), type, ms }
    })
    const wait = subscriptions.reduce((least, { ms }) => Math.min(least, ms), Infinity)
    // Without shared memory a thread has no way to block but to spin.
    for (const end = performance.now() + wait; performance.now() < end;);
    const due = subscriptions.filter(({ ms }) => ms === wait)
    due.forEach(({ id, type }, index) => {
      const pointer = events + index * EVENT_BYTES
      this.#memory.write(pointer, new Uint8Array(EVENT_BYTES))
      const event = this.#memory.fields(pointer, EVENT_BYTES)
      event.setBigUint64(0, id, true)
      event.setUint8(10, type)
    })
    return this.#setSize(result, due.length)
  }
}

function now(clock: number): number {
  return clock === Clock.RealTime ? Date.now() : performance.now()
}
