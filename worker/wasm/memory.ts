/** An instance's memory, read and written by the signed pointers and lengths of the ABI. */
export class GuestMemory {
  #memory: WebAssembly.Memory | undefined
  #bytes = new Uint8Array()

  use(memory: WebAssembly.Memory): void {
    this.#memory = memory
    this.#bytes = new Uint8Array(memory.buffer)
  }

  /** A copy, which outlives the call. */
  read(pointer: number, length: number): Uint8Array {
    const start = pointer >>> 0
    const end = start + (length >>> 0)
    return this.#upTo(end).slice(start, end)
  }

  write(pointer: number, bytes: Uint8Array): void {
    const start = pointer >>> 0
    this.#upTo(start + bytes.length).set(bytes, start)
  }

  /** Good until the module runs again. */
  fields(pointer: number, length: number): DataView {
    const start = pointer >>> 0
    return new DataView(this.#upTo(start + length).buffer, start, length)
  }

  /** Growth leaves the kept view empty, or short if it is shared. Either way it is renewed here. */
  #upTo(end: number): Uint8Array {
    if (end < this.#bytes.length) return this.#bytes
    if (!this.#memory) throw new TypeError('a start function cannot send; export _initialize')
    this.use(this.#memory)
    if (end <= this.#bytes.length) return this.#bytes
    throw new RangeError(`address ${end} is beyond the memory's ${this.#bytes.length} bytes`)
  }
}
