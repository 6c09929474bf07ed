import { check } from '../base/checks.js'
import { after } from '../base/timing.js'
import type { Acceptor, Connector } from '../transports/ports.js'
import { offer, take } from './handover.js'
import { ANSWER_TIMEOUT_MS, closingOf, dispatchClose, onWord, uniqueName } from './port-events.js'

/** Asks for a port. It holds only a name for the answer to repeat, so any window may see it. */
const KNOCK = 'threadbus:knock'
const ACCEPT = 'threadbus:accept'
/** Tells the windows next to this one that it has begun to serve. */
const OPEN = 'threadbus:open'
/** No event tells that a window has loaded or has been removed, so both are looked for this often. */
const LOOK_MS = 250
/** A window knocks until it is answered. After so many knocks, no other acceptor here has wanted it. */
const UNANSWERED_KNOCKS = 8

/** A window: an iframe's `contentWindow`, a pop-up, `parent` or `opener`. */
export interface WindowLike {
  readonly closed: boolean
  postMessage(message: unknown, targetOrigin: string): void
}

/** Options of `viaWindow` and `fromWindows`. */
export interface WindowOptions {
  /** The other side's origin, such as `'https://example.com'`. A sandboxed frame's is `'null'`. */
  origin: string
}

function originOf(options: WindowOptions): string {
  const origin = options?.origin
  const isOrigin = typeof origin === 'string' && /^(null|[a-z][\w+.-]*:\/\/[^/*\s]+)$/.test(origin)
  check(isOrigin, 'origin', `an origin such as "https://example.com", or "null"`, origin)
  return origin
}

/** Another origin is ignored, which looks like a window that is slow to load. The browser warns of the same. */
function warnOfOrigin(name: string, expected: string, { origin }: MessageEvent): void {
  console.warn(
    `threadbus: ${name}() ignores a window of ${origin}, since it was given the origin ${expected}`,
  )
}

/** Runs `look` now and then, until the signal aborts. */
function keepLooking(signal: AbortSignal, look: () => void): void {
  const timer = setInterval(look, LOOK_MS)
  signal.addEventListener('abort', () => clearInterval(timer))
}

/** A window that is removed or closed may get no time to say so. */
function watchWindow(port: MessagePort, other: WindowLike): MessagePort {
  keepLooking(closingOf(port), () => {
    if (other.closed) dispatchClose(port, new Error('its window is gone'))
  })
  return port
}

/**
 * Connects to an iframe, a pop-up or a parent that serves with `fromWindows`, and again when that has reloaded.
 * @example const plugin = wrap<Plugin>(viaWindow(iframe, { origin: 'https://plugins.example.com' }))
 */
export function viaWindow(
  target: WindowLike | { readonly contentWindow: WindowLike | null },
  options: WindowOptions,
): Connector {
  const origin = originOf(options)
  // Of a window from another origin, only a few members may even be looked for.
  const isWindow = 'postMessage' in Object(target)
  check(
    isWindow || 'contentWindow' in Object(target),
    'the target',
    'a window or an iframe',
    target,
  )
  const find = (): WindowLike | null =>
    isWindow ? (target as WindowLike) : (target as HTMLIFrameElement).contentWindow
  let strangeAnswers = 0
  return (signal) =>
    new Promise((resolve, reject) => {
      const id = uniqueName()
      const knocking = new AbortController()
      const knock = (): void => {
        const other = find()
        if (other?.closed === false) other.postMessage([KNOCK, id], '*')
        else fail('its window is closed, or its iframe is not in a document')
      }
      const stop = (): void => {
        knocking.abort()
        cancelTimeout?.()
      }
      const fail = (why: string): void => {
        stop()
        reject(new Error(why))
      }
      const cancelTimeout = after(ANSWER_TIMEOUT_MS, () =>
        fail(`no window of ${origin} has accepted this origin with fromWindows()`),
      )
      const isTarget = (event: MessageEvent): boolean =>
        event.origin === origin && event.source === find()
      signal.addEventListener('abort', stop)
      onWord(globalThis, OPEN, knocking.signal, (_, event) => isTarget(event) && knock())
      onWord(globalThis, ACCEPT, knocking.signal, ([answered], event) => {
        const [port] = event.ports
        if (answered !== id || !port || event.source !== find()) return
        if (event.origin !== origin)
          return void (strangeAnswers++ || warnOfOrigin('viaWindow', origin, event))
        stop()
        resolve(watchWindow(take(port), find()!))
      })
      keepLooking(knocking.signal, knock)
      knock()
    })
}

/**
 * Takes the connections of windows of one origin that use `viaWindow`: this window's parent or opener,
 * its iframes and its pop-ups.
 * @example expose(plugin, { accept: fromWindows({ origin: 'https://app.example.com' }) })
 */
export function fromWindows(options: WindowOptions): Acceptor {
  const origin = originOf(options)
  if (!('document' in globalThis)) throw new TypeError('threadbus: fromWindows() is for a window')
  // Any site can make a sandboxed frame, and from there embed or open this window.
  const isNeighbour = (other: Window): boolean =>
    other.parent === window ||
    other.opener === window ||
    (origin !== 'null' && (other === parent || other === opener))
  return (onPort) => {
    const accepting = new AbortController()
    const strangers = new WeakMap<Window, [id: unknown, knocks: number]>()
    onWord(window, KNOCK, accepting.signal, ([id], event) => {
      const source = event.source as Window | null
      if (!source || !isNeighbour(source)) return
      if (event.origin !== origin) {
        const [lastId, count] = strangers.get(source) ?? []
        const knocks = lastId === id ? count! + 1 : 1
        strangers.set(source, [id, knocks])
        if (knocks === UNANSWERED_KNOCKS) warnOfOrigin('fromWindows', origin, event)
        return
      }
      const port = offer((own) => {
        if (accepting.signal.aborted) own.close()
        else void onPort(watchWindow(own, source))
      })
      source.postMessage([ACCEPT, id], origin === 'null' ? '*' : origin, [port])
    })
    for (const other of [parent, opener, ...Array.from(frames as ArrayLike<Window>)])
      other?.postMessage([OPEN], '*')
    return () => accepting.abort()
  }
}
