import type { HandlerContext } from '../core/events/types.js'

let current: HandlerContext | undefined

/**
 * The context of the method that is running, for its `signal` and `checkpoint`. Call it before the
 * method's first `await`.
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
