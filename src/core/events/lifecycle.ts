import { defineEvents, eventType, type EventType } from './events.js'

/** The payload of `lifecycle.started`. */
export interface ThreadStarted {
  host: string
  thread: string
}

/** The payload of `lifecycle.stopped`. */
export interface ThreadStopped extends ThreadStarted {
  /**
   * `'closed'` and `'terminated'` follow the host's or the bus's method of that name; `'killed'`
   * follows `killAfter`; `'trapped'` a Wasm trap; `'lost'` is every other end.
   */
  reason: 'closed' | 'terminated' | 'killed' | 'trapped' | 'lost'
}

/** Ordinary events that a bus emits when one of its threads starts or stops taking work. */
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
