import { describe, isObject, isThenable } from '../../base/checks.js'
import { BusError, type PayloadIssue } from '../../base/errors.js'

interface SchemaResult {
  readonly value?: unknown
  readonly issues?:
    | readonly {
        readonly message: string
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
      }[]
    | undefined
}

/** The part of the Standard Schema interface that threadbus uses. zod and valibot implement it. */
export interface StandardSchema<Input = unknown, Output = Input> {
  readonly '~standard': {
    readonly validate: (value: unknown) => SchemaResult | Promise<SchemaResult>
    readonly types?: { readonly input: Input; readonly output: Output } | undefined
  }
}

/** Gives the schema's output, or throws `INVALID_PAYLOAD`. */
export function validate(schema: StandardSchema, tag: string, payload: unknown): unknown {
  let result = schema['~standard'].validate(payload)
  if (isThenable(result)) {
    // The refusal below stands for whatever the promise comes to.
    result.then(undefined, () => {})
    result = { issues: [{ message: 'its schema answered with a promise; use a synchronous one' }] }
  }
  const { value, issues: found } = result as SchemaResult
  if (!found) return value
  // Libraries hang functions and the input on their issues, which could not cross a thread.
  const issues = found.map(({ message, path = [] }): PayloadIssue => {
    const keys = path.map((step): unknown => (isObject(step) ? step.key : step))
    return { message, path: keys.map(spell) }
  })
  const first = issues[0]
  const where = ['payload', ...(first?.path ?? [])].join('.')
  throw new BusError('INVALID_PAYLOAD', `"${tag}" refused ${where}: ${first?.message}`, {
    tag,
    issues,
  })
}

/** The key of a `Map` can be any value, even one that `String` refuses. */
function spell(key: unknown): string | number {
  try {
    return typeof key === 'number' ? key : String(key)
  } catch {
    return describe(key)
  }
}
