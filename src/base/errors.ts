/** Why a `BusError` happened. The codes are stable; the messages are not. */
export type BusErrorCode =
  | 'BLOCKED'
  | 'CLONE_FAILED'
  | 'CLOSED'
  | 'INVALID_PAYLOAD'
  | 'NO_HANDLER'
  | 'QUEUE_FULL'
  | 'START_FAILED'
  | 'SUPERSEDED'
  | 'TAG_CONFLICT'
  | 'TIMEOUT'
  | 'VERSION_MISMATCH'
  | 'WORKER_LOST'

/** One complaint of a schema about a payload. */
export interface PayloadIssue {
  readonly message: string
  /** The keys that lead to the value; empty for the payload itself. */
  readonly path: readonly (string | number)[]
}

/** A failure of the bus itself, as opposed to one that a handler threw. Branch on `code`. */
export class BusError extends Error {
  /** Why it happened. */
  declare readonly code: BusErrorCode
  /** The event concerned, where there is one. */
  declare readonly tag?: string
  /** The host concerned, where there is one. */
  declare readonly host?: string
  /** For `CLONE_FAILED`: where the value is, such as `payload.items[3].onClick`. */
  declare readonly path?: string
  /** For `INVALID_PAYLOAD`: what the schema found. */
  declare readonly issues?: readonly PayloadIssue[]

  constructor(
    code: BusErrorCode,
    message: string,
    details: Pick<BusError, 'tag' | 'host' | 'path' | 'issues'> & { cause?: unknown } = {},
  ) {
    const { cause, ...fields } = details
    super(message, cause === undefined ? undefined : { cause })
    Object.assign(this, { name: 'BusError', code }, fields)
  }
}

export function closedError(what = 'The bus'): BusError {
  return new BusError('CLOSED', `${what} is closed. Create a new one to go on.`)
}
