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
registry.serve({ teardown: () => registry.emit(soak.ending) })
