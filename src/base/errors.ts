/** Why a `BusError` happened. The codes are stable, but the messages may change. */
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

/** One problem that an event's schema found in a payload. */
export interface PayloadIssue {
  readonly message: string
  /** The keys that lead to the invalid value. The list is empty for the payload itself. */
  readonly path: readonly (string | number)[]
}

/** A failure of threadbus itself, as opposed to an error that a handler threw. Branch on `code`. */
export class BusError extends Error {
  /** The kind of failure. Unlike the message, the code is stable between versions. */
  declare readonly code: BusErrorCode
  /** The full name of the event whose call failed, if there is one. */
  declare readonly tag?: string
  /** The name of the host that failed or was called, if there is one. */
  declare readonly host?: string
  /**
   * For `CLONE_FAILED`, the place of the value that could not be copied, such as
   * `payload.items[3].onClick`.
   */
  declare readonly path?: string
  /** For `INVALID_PAYLOAD`, the problems that the event's schema found. */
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
