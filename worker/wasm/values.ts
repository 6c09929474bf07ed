/** How the bytes of a value are to be read, in either direction. */
const enum Kind {
  None,
  Json,
  Bytes,
}

export function encode(value: unknown): [kind: number, bytes: Uint8Array] {
  if (value instanceof ArrayBuffer) return [Kind.Bytes, new Uint8Array(value)]
  if (ArrayBuffer.isView(value)) {
    return [Kind.Bytes, new Uint8Array(value.buffer, value.byteOffset, value.byteLength)]
  }
  if (value === undefined) return [Kind.None, new Uint8Array()]
  return [Kind.Json, encoder.encode(JSON.stringify(value))]
}

export function decode(kind: number, bytes: Uint8Array): unknown {
  if (kind === Kind.None) return undefined
  if (kind === Kind.Bytes) return bytes
  if (kind === Kind.Json) return JSON.parse(textOf(bytes))
  throw new TypeError(`a value's kind must be 0, 1 or 2, not ${kind}`)
}

export function textOf(bytes: Uint8Array): string {
  return decoder.decode(bytes)
}

const encoder = /* @__PURE__ */ new TextEncoder()
const decoder = /* @__PURE__ */ new TextDecoder()
