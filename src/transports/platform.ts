import { check } from '../base/checks.js'
import { all, type Cancel } from '../base/timing.js'

/** A port, a worker, or a worker's global scope. */
export interface Channel {
  postMessage(message: unknown, transfer: readonly object[]): void
  start?(): void
  close?(): unknown
}

interface Emitter {
  on(type: string, listener: (value: never) => void): void
  off(type: string, listener: (value: never) => void): void
}

/** Listens to a browser's event target, or to a Node emitter, which passes the bare value. */
export function listen<Value>(
  target: object,
  type: string,
  listener: (value: Value) => void,
  options?: EventListenerOptions,
): Cancel {
  if (!('addEventListener' in target)) {
    ;(target as Emitter).on(type, listener)
    return () => (target as Emitter).off(type, listener)
  }
  ;(target as EventTarget).addEventListener(type, listener as EventListener, options)
  return () => (target as EventTarget).removeEventListener(type, listener as EventListener, options)
}

/** Takes the messages that are ours, ahead of the channel's other listeners where the engine can. */
export function claimMessages<Message>(
  channel: object,
  isOurs: (data: unknown) => data is Message,
  take: (message: Message) => void,
): Cancel {
  const isBare = !('addEventListener' in channel)
  const claim = (event: MessageEvent<unknown>): void => {
    const data = isBare ? event : event.data
    if (!isOurs(data)) return
    if (!isBare) event.stopImmediatePropagation()
    take(data)
  }
  return listen(channel, 'message', claim, { capture: true })
}

/** Takes the messages of a port that are ours, and null for one that could not be read. */
export function receiveFrom<Message>(
  port: Channel,
  isOurs: (data: unknown) => data is Message,
  take: (message: Message | null) => void,
): Cancel {
  const stop = all(
    claimMessages(port, isOurs, take),
    listen(port, 'messageerror', () => take(null)),
  )
  port.start?.()
  return stop
}

/** Throws unless this is a port, and one that can be listened to. */
export function checkPort(name: string, port: unknown): void {
  const { postMessage, addEventListener, on } = Object(port) as Record<string, unknown>
  check(postMessage, name, 'a MessagePort', port)
  check(addEventListener ?? on, name, 'a port with addEventListener() or on()', port)
}

/** What each wrapper calls ahead of its method. */
const interceptors = /* @__PURE__ */ new WeakMap<object, [Set<() => void>, restore: () => void]>()

/** Calls `before` ahead of a method. No event tells of `close()` or `terminate()`, so this must. */
export function intercept(target: object, method: string, before: () => void): Cancel {
  const methods = target as Record<string, (...args: unknown[]) => unknown>
  const original = methods[method]!
  if (!interceptors.has(original)) {
    const wasOwn = Object.hasOwn(target, method)
    const wrapper = (...args: unknown[]): unknown => {
      for (const it of Array.from(hooks)) it()
      return original.apply(target, args)
    }
    // The `parentPort` of Bun's own `Worker` has read-only methods.
    if (!Reflect.set(target, method, wrapper)) return () => {}
    interceptors.set(wrapper, [
      new Set(),
      () =>
        methods[method] === wrapper &&
        (wasOwn ? (methods[method] = original) : delete methods[method]),
    ])
  }
  const [hooks, restore] = interceptors.get(methods[method]!)!
  hooks.add(before)
  return () => void (hooks.delete(before) && !hooks.size && restore())
}

/** A module of Node, reached without an import that bundlers would try to follow. */
export function nodeModule<Module>(name: string): Module | undefined {
  const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } }
  return process?.getBuiltinModule?.(name) as Module | undefined
}

/** Names what a test environment has left out, before some later step fails for want of it. */
export function checkGlobals(): void {
  const missing = ['MessageChannel', 'MessagePort', 'structuredClone'].filter(
    (name) => !(globalThis as Record<string, unknown>)[name],
  )
  if (!missing.length) return
  throw new TypeError(
    `threadbus: this environment has no ${missing.join(', ')}. ` +
      "Under jsdom, copy Node's onto the global object: see threadbus/docs/testing.md.",
  )
}

/** The part of Node's `AsyncLocalStorage` that is used here. */
interface ParentStorage {
  run<Result>(parent: Channel, run: () => Result): Result
  getStore(): Channel | undefined
}

/**
 * `@vitest/web-worker` runs a worker's file on the test's thread, and shows `self` to that file
 * alone. There, the asynchronous context of `new Worker` leads `serve()` to its parent.
 */
export function emulatedParents(): ParentStorage | undefined {
  const emulator = globalThis.Worker as unknown as Record<symbol, ParentStorage> | undefined
  if (!(emulator && '__VITEST_WEB_WORKER__' in emulator)) return undefined
  type Hooks = { AsyncLocalStorage: new () => ParentStorage }
  const { AsyncLocalStorage } = nodeModule<Hooks>('async_hooks')!
  return (emulator[Symbol.for('threadbus.parents')] ??= new AsyncLocalStorage())
}

/** How many threads the machine can run at once. */
export function countCores(): number {
  return (
    globalThis.navigator?.hardwareConcurrency ??
    nodeModule<{ availableParallelism(): number }>('os')?.availableParallelism() ??
    2
  )
}

/** Node clones an `AbortSignal` as `{}`, where a browser refuses it. */
export const REFUSES_SIGNALS = /* @__PURE__ */ (() => !('process' in globalThis))()
