import { describe } from '../base/checks.js'
import { BusError } from '../base/errors.js'

/** Raise it with any change to the messages of a bus or a direct connection, or to how values are written. */
export const PROTOCOL_VERSION = 8

/** The default of the option `startTimeout`. */
export const START_TIMEOUT_MS = 30_000

export const HELLO = 'threadbus'

/** Ends a connection whose protocol never began. A browser's port does not tell of its other end's close. */
export const HANG_UP = 'threadbus:hang-up'

export const enum Side {
  Bus = 'a bus',
  Registry = 'a registry',
  Wrap = 'wrap()',
  Expose = 'expose()',
  /** The worker of `viaTabs`, to the tab that has made it. It may be of another version, so this never changes. */
  Tabs = 'fromTabs() without viaTabs()',
}

/**
 * The first message. Its first two members never change, so that any two versions can tell each other
 * apart. Without a port, the channel that carried it goes on to carry all. The empty map arrives as
 * one only over a channel that clones.
 */
export type Hello = [
  kind: typeof HELLO,
  version: number,
  port: object | undefined,
  probe: Map<never, never>,
  side: Side,
]

export function helloOf(side: Side, port?: object): Hello {
  return [HELLO, PROTOCOL_VERSION, port, new Map<never, never>(), side]
}

export function isHello(data: unknown): data is Hello {
  return Array.isArray(data) && data[0] === HELLO
}

/** Why this side cannot talk to the one that has greeted it, which should be its `partner`. */
export function objectionTo(hello: Hello, side: Side, partner: Side): Error | undefined {
  const [, version, , probe, greeter] = hello
  if (version !== PROTOCOL_VERSION) {
    const text =
      `it speaks protocol version ${describe(version)}, and ${side} ${PROTOCOL_VERSION}. ` +
      'Build both with one version of threadbus, and clear any cached worker'
    return new BusError('VERSION_MISMATCH', text)
  }
  if (probe?.size !== 0)
    return new TypeError('its port must clone messages as postMessage does; JSON is not enough')
  if (greeter === partner) return undefined
  const other = typeof greeter === 'string' ? greeter : describe(greeter)
  const pairs = 'A bus connects to registry.serve(), and wrap() to expose()'
  return new Mismatch(`${side} cannot talk to ${other}. ${pairs}`)
}

class Mismatch extends TypeError {}

export function isOtherVersion(cause: unknown): boolean {
  return cause instanceof BusError && cause.code === 'VERSION_MISMATCH'
}

/** Whether another attempt to connect would fail in the same way. */
export function isFinal(cause: unknown): boolean {
  return cause instanceof Mismatch || isOtherVersion(cause)
}
