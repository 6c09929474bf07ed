import { START_TIMEOUT_MS } from '../transports/greeting.js'

/** Ends a port's connection for whoever listens to it, with the cause if that is known. */
export function dispatchClose(port: EventTarget, cause?: unknown): void {
  port.dispatchEvent(Object.assign(new Event('close'), { detail: cause }))
}

/** Gives a signal that aborts when this side closes the port. */
export function closingOf(port: { close(): void }): AbortSignal {
  const controller = new AbortController()
  const { close } = port
  port.close = () => {
    controller.abort()
    close.call(port)
  }
  return controller.signal
}

/** A name that no other context has. `crypto.randomUUID` is missing on plain `http:`. */
export function uniqueName(): string {
  return crypto.getRandomValues(new Uint32Array(3)).join('-')
}

/** Takes the messages that are a list which starts with this word. */
export function onWord(
  target: EventTarget,
  word: string,
  signal: AbortSignal | undefined,
  take: (fields: unknown[], event: MessageEvent) => void,
): void {
  const listener = (event: Event): void => {
    const { data } = event as MessageEvent<unknown>
    if (Array.isArray(data) && data[0] === word) take(data.slice(1), event as MessageEvent)
  }
  target.addEventListener('message', listener, signal && { signal })
}

/** A connector needs a deadline of its own, since `startTimeout` counts only once it has given its port. */
export const ANSWER_TIMEOUT_MS = START_TIMEOUT_MS

/** `accept: fromTabs`, without the parentheses, would serve nobody and say nothing. */
export function checkCalled(name: string, { length }: IArguments): void {
  if (length)
    throw new TypeError(`threadbus: ${name} takes no argument: write { accept: ${name}() }`)
}
