/** A failure of the model's, which says which rule was broken. */
export class BrokenRule extends Error {}

/** Gives an assertion for one rule. Its message is a function, since most are never needed. */
export const demandOf = (rule) => (holds, describe) => {
  if (!holds) throw new BrokenRule(`${rule}: ${describe()}`)
}

export const nameOf = ({ serial, method, tag }) => `send ${serial} (${method} of ${tag})`

/** Every error that a send's caller was given. */
export const errorsOf = ({ settled }) =>
  settled.flatMap(({ value, error }) => (error ? [error] : (value?.errors ?? [])))

/** A thread that has ended hears nothing more, and what it awaited may be cancelled. */
export const isCutOff = ({ thread, owner }) => !!(thread ?? owner)?.far.isDead

export const mayBeCancelled = (send) =>
  [send.timeout, send.runTimeout, send.supersede, send.reader?.leavesAt].some(
    (it) => it !== undefined,
  ) ||
  send.controller?.signal.aborted ||
  isCutOff(send)

/** Makes a check that is given each run once, in the order of their starts, with its own state. */
export function forEachNewRun(check) {
  const states = new WeakMap()
  return (world) => {
    if (!states.has(world)) states.set(world, { seen: 0, memory: new Map() })
    const state = states.get(world)
    while (state.seen < world.runs.length) check(world.runs[state.seen++], world, state.memory)
  }
}
