import { describe, isObject } from '../../src/base/checks.js'
import { isError } from '../../src/base/classes.js'
import { bytesOf, jsonOf, Kind, utf8Of } from './values.js'

/** What a module's `request` came to, in the form in which the module reads it. */
export interface Answer {
  readonly kind: Kind
  readonly bytes: Uint8Array
  readonly error?: Error | undefined
}

/** Never throws, since an exception would unwind the module past its own clean-up. */
export function answerOf(request: () => unknown): Answer {
  try {
    const reply = request()
    if (reply === undefined) return { kind: Kind.None, bytes: new Uint8Array() }
    const bytes = bytesOf(reply)
    if (bytes) return { kind: Kind.Bytes, bytes }
    return { kind: Kind.Json, bytes: jsonOf(reply, 'a reply to a Wasm module') }
  } catch (thrown) {
    const error = isObject(thrown) && isError(thrown) ? (thrown as Error) : undefined
    const code = isObject(thrown) && typeof thrown.code === 'string' ? thrown.code : ''
    const message = error?.message ?? (typeof thrown === 'string' ? thrown : describe(thrown))
    return { kind: Kind.Error, bytes: utf8Of(`${code}\0${message}`), error }
  }
}
