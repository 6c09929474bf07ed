import type { Cancel } from './timing.js'

type Reaction = (reason: unknown) => void

// One listener a signal, however many calls share it: the platform's list is scanned on every add.
const watched = /* @__PURE__ */ new WeakMap<AbortSignal, Set<Reaction>>()

function react(this: AbortSignal): void {
  for (const reaction of watched.get(this) ?? []) reaction(this.reason)
}

/** Calls `reaction` when a signal that has not yet aborted does so. */
export function onAbort(signal: AbortSignal | undefined, reaction: Reaction): Cancel | undefined {
  if (!signal) return undefined
  const reactions = watched.get(signal) ?? new Set()
  if (!reactions.size) {
    watched.set(signal, reactions)
    signal.addEventListener('abort', react)
  }
  reactions.add(reaction)
  return () => {
    if (reactions.delete(reaction) && !reactions.size) signal.removeEventListener('abort', react)
  }
}
