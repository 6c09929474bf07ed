import { remote, service } from 'threadbus/services'
import { createRegistry } from 'threadbus/worker'
import { soak } from './events.js'

const registry = createRegistry()

function work({ serial, isFatal }) {
  registry.emit(soak.ran, serial)
  if (isFatal) self.close()
  if (serial % 1009 === 0) throw new Error('planned')
  return serial
}

registry.on(soak.told, work)
registry.on(soak.asked, async (job) => work(await job))
registry.on(soak.streamed, function* (job) {
  const serial = work(job)
  for (let n = 0; n < 10; n++) yield serial + n
})

// A handle says which thread answers, so that one which reached a replacement would be found out.
const life = crypto.randomUUID()
registry.register(
  service('soak', {
    count(job, tell) {
      for (let n = 0; n < 3; n++) tell(n)
      return work(job)
    },
    open: (job) => ({ serial: work(job), life, handle: remote({ life: () => life }) }),
  }),
)
registry.serve({ teardown: () => registry.emit(soak.ending) })
