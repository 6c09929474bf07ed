import { createRegistry } from 'threadbus/worker'
import { burn } from '../page/work.js'
import { s } from './events.js'

const registry = createRegistry()

registry.on(s.askBlocking, (count) => {
  let sum = 0
  for (let n = 0; n < count; n++) sum += registry.requestSync(s.double, n)
  return sum
})

registry.on(s.askAwaiting, async (count) => {
  let sum = 0
  for (let n = 0; n < count; n++) sum += await registry.request(s.double, n)
  return sum
})

registry.on(s.loop, ({ steps, rounds, checks }, { isCancelled }) => {
  let sum = 0
  for (let round = 0; round < rounds && !(checks && isCancelled()); round++) sum += burn(steps)
  return sum
})

// The page sets `flags[0]` in place of an abort if `isBare`, and sees the loop's end in `flags[1]`.
registry.on(s.spin, ({ flags, steps, isBare }, { isCancelled, progress }) => {
  const isOver = isBare ? () => Atomics.load(flags, 0) : isCancelled
  isOver()
  progress()
  while (!isOver()) globalThis.burned = burn(steps)
  Atomics.store(flags, 1, 1)
})

registry.serve()
