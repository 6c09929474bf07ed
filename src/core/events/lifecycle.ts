import { defineEvents, eventType, type EventType } from './events.js'

/** The payload of `lifecycle.started`. */
export interface ThreadStarted {
  /** The name of the thread's host. */
  host: string
  /** The thread's name, such as `'stats#0'`. */
  thread: string
}

/** The payload of `lifecycle.stopped`. */
export interface ThreadStopped extends ThreadStarted {
  /**
   * Why the thread ended. `'closed'` follows `close()`, recycling or `idleTimeout`, and
   * `'terminated'` follows `terminate()`. `'killed'` follows `killAfter`, and `'trapped'` follows a
   * Wasm trap. Any other end is `'lost'`.
   */
  reason: 'closed' | 'terminated' | 'killed' | 'trapped' | 'lost'
}

/**
 * The events that a bus emits when one of its threads starts or stops taking work. Handle them as
 * you would any other event.
 */
export const lifecycle: {
  readonly started: EventType<'lifecycle.started', ThreadStarted, void, never>
  readonly stopped: EventType<'lifecycle.stopped', ThreadStopped, void, never>
} = /* @__PURE__ */ defineEvents('lifecycle', {
  started: /* @__PURE__ */ eventType<ThreadStarted>(),
  stopped: /* @__PURE__ */ eventType<ThreadStopped>(),
})

export function isLifecycle(tag: string): boolean {
  return tag === lifecycle.started.tag || tag === lifecycle.stopped.tag
}
