import { check } from '../../src/base/checks.js'

/** How the bytes of a value are to be read, in either direction. */
export const enum Kind {
  None,
  Json,
  Bytes,
  /** Only of an answer: the error's code, a zero byte, and its message. */
  Error,
}

/** Unlike `instanceof`, this also knows a platform object from an iframe or a `vm` context. */
export function classOf(value: unknown): unknown {
  return (value as { [Symbol.toStringTag]?: unknown } | undefined)?.[Symbol.toStringTag]
}

/** The bytes of any buffer or view, not copied. */
export function bytesOf(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value
  if (ArrayBuffer.isView(value)) {
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength)
  }
  const name = classOf(value)
  const isBuffer = name === 'ArrayBuffer' || name === 'SharedArrayBuffer'
  return isBuffer ? new Uint8Array(value as ArrayBuffer) : undefined
}

export function jsonOf(value: unknown, what: string): Uint8Array {
  const json: string | undefined = JSON.stringify(value)
  check(json, what, 'bytes or a JSON value', value)
  return utf8Of(json)
}

export function utf8Of(text: string): Uint8Array {
  return encoder.encode(text)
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
