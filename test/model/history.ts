// What a bus has been through before a scenario's first step. None of it is written down.
import { eventOf } from './catalogue.ts'

const REPEATABLE = ['single', 'pair', 'paced', 'asked', 'limited']

async function exercise(world, rounds, count) {
  await world.runOut()
  // It would take a thousand threads.
  if (world.hosts.some(({ options }) => options.recycleAfter)) return
  const tags = REPEATABLE.filter((tag) => world.tags.includes(tag))
  for (let round = 0; round < rounds; round++) {
    for (const tag of tags) {
      try {
        for (let n = 0; n < count; n++) world.bus.emit(eventOf(world.events, tag))
      } catch (error) {
        // A small queue stays cold.
        if (error.code !== 'QUEUE_FULL') throw error
      }
    }
    await world.runOut()
  }
}

export const HISTORIES = {
  cold() {},
  started: (world) => world.runOut(),
  used: (world) => exercise(world, 1, 3),
  familiar: (world) => exercise(world, 2, 25),
  warm: (world) => exercise(world, 3, 400),

  /** The page has lately kept its threads waiting. */
  async stalling(world) {
    await exercise(world, 2, 25)
    for (const _ of [1, 2]) {
      world.bus.emit(world.events.single)
      await world.machine.stall(120)
      await world.machine.flow()
    }
  },

  /** Many keys have come and gone, one at a time. */
  async keyed(world) {
    await world.runOut()
    for (let key = 0; key < 1100; key++) {
      world.bus.emit(world.events.single, undefined, { key })
      await world.machine.flow()
    }
  },
}
