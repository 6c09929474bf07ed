// The object that every service serves.
import { callBack, callService, keep } from './calls.ts'
import { begin, lend, perform, TOLD } from './runs.ts'

/** `threadOf` gives the thread, or for a shared one the port, on which a call runs. */
export function methodsFor(world, threadOf) {
  const start = (serial) => {
    const thread = threadOf(world.calls[serial])
    return Object.assign(begin(world, serial, thread), { object: methods })
  }
  const methods = {
    /** Calls its callback without awaiting it, and gives a handle. */
    work(serial, tell, given) {
      const run = start(serial)
      const { call, thread } = run
      if (given) keep(world, thread, given, run)
      if (call.sendsFirst)
        callService(world, thread, { host: call.from.host ?? world.page, cause: call })
      callBack(world, run, tell)
      return perform(world, run, () => {
        for (let n = 1; n < TOLD; n++) callBack(world, run, tell)
        return call.broadcast ? undefined : lend(world, thread)
      })
    },

    plain(serial) {
      const run = start(serial)
      const { inner } = run.call
      if (inner) run.inner = callService(world, run.thread, inner)
      return perform(world, run, () => serial)
    },

    async *scan(serial, tell) {
      const run = start(serial)
      try {
        for (let n = 0; n < TOLD; n++) {
          if (run.call.behaviour === 'wait') await world.pause(run.thread)
          callBack(world, run, tell)
          yield lend(world, run.thread)
        }
      } finally {
        run.finishedAt = world.moment()
      }
    },

    /** Awaits a callback that works with a handle. */
    async transact(serial, body) {
      const run = start(serial)
      try {
        if (run.call.behaviour === 'wait') await world.pause(run.thread)
        await callBack(world, run, (it) => body(it, lend(world, run.thread)), true).reply
      } finally {
        run.finishedAt = world.moment()
      }
    },
  }
  return methods
}
