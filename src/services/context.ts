import type { HandlerContext } from '../core/events/types.js'

let current: HandlerContext | undefined

/**
 * Returns the context of the running method, which has its `signal` and `checkpoint`. Call this
 * before the method's first `await`, or it throws a `TypeError`.
 * @example const { checkpoint } = currentContext()
 */
export function currentContext(): HandlerContext {
  if (current) return current
  throw new TypeError('threadbus: call currentContext() in a method, before its first await')
}

/** Calls `invoke` with this as the current context. */
export function within<Input, Result>(
  context: HandlerContext,
  invoke: (input: Input) => Result,
  input: Input,
): Result {
  const outer = current
  current = context
  try {
    return invoke(input)
  } finally {
    current = outer
  }
}
