import { isObject } from '../base/checks.js'

const MOST_CAUSES = 4
const MOST_CHARACTERS = 8000

/** Whatever was thrown as text, with its code, its stack and its causes. It never throws. */
export function errorText(error: unknown): string {
  const parts: string[] = []
  try {
    let next = error
    do {
      parts.push(textOf(next).slice(0, MOST_CHARACTERS))
      next = isObject(next) ? next.cause : undefined
    } while (next !== undefined && parts.length <= MOST_CAUSES)
  } catch {
    parts.push('A value that cannot be shown')
  }
  return parts.join('\nCaused by: ')
}

function textOf(thrown: unknown): string {
  if (!isObject(thrown)) return String(thrown)
  const { name = 'Error', message, code, stack } = thrown
  if (typeof message !== 'string') return JSON.stringify(thrown)
  const heading = `${String(name)}${typeof code === 'string' ? ` [${code}]` : ''}: ${message}`
  if (typeof stack !== 'string') return heading
  // Only V8 starts a stack with the name and the message.
  const opening = [`${String(name)}: ${message}\n`, `Error: ${message}\n`, `${String(name)}\n`]
  const repeated = opening.find((it) => `${stack}\n`.startsWith(it)) ?? ''
  return `${heading}\n${stack.slice(repeated.length)}`.trimEnd()
}
