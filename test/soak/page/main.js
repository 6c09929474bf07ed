import { createBus, lifecycle } from 'threadbus'
import { seeded } from '../../support/random.js'
import { soak } from './events.js'

const EVENTS = 1_000_000
const KILLS = 100
const random = seeded(2026)
const runs = new Uint8Array(EVENTS)
const accounts = {
  sent: 0,
  kills: 0,
  threw: 0,
  lost: 0,
  unexpected: 0,
  asked: 0,
  settled: 0,
  wrongReplies: 0,
}

function onError(error, { tag }) {
  if (error.message === 'planned') accounts.threw++
  else if (error.code !== 'WORKER_LOST') accounts.unexpected++
  else if (tag) accounts.lost++
}

const bus = createBus({ onError })
const workers = []
const createWorker = () => {
  workers.push(new Worker(new URL('./worker.js', import.meta.url), { type: 'module' }))
  return workers.at(-1)
}
bus.on(soak.ran, (serial) => void runs[serial]++)
bus.on(lifecycle.stopped, ({ reason }) => void (reason === 'lost' && accounts.kills++))
await bus.spawn(createWorker, { size: 3, restart: { withinMs: 0 } }).ready

function send(serial, isFatal) {
  const options = random() < 0.01 ? { key: serial } : undefined
  accounts.sent++
  if (isFatal || random() < 0.9) return bus.emit(soak.told, { serial, isFatal }, options)
  accounts.asked++
  bus
    .request(soak.asked, { serial }, options)
    .then(
      (reply) => reply === serial || accounts.wrongReplies++,
      (error) => onError(error, soak.asked),
    )
    .finally(() => accounts.settled++)
}

// Each stretch of events has one kill in its midst: by turns from inside and from outside.
const STRETCH = EVENTS / KILLS
for (let stretch = 0; stretch < KILLS; stretch++) {
  const replaced = bus.next(lifecycle.started)
  const fatal = Math.floor(random() * STRETCH)
  for (let n = 0; n < STRETCH; n++) {
    await bus.capacity()
    send(stretch * STRETCH + n, n === fatal && stretch % 2 === 0)
    if (n === fatal && stretch % 2) workers.at(-1).terminate()
  }
  await replaced
}
await bus.drain()

const { threads, queued } = bus.metrics()
await bus.close()
const count = (test) => runs.reduce((sum, times) => sum + test(times), 0)
await fetch('/', {
  method: 'POST',
  body: JSON.stringify({
    ...accounts,
    completed: threads.reduce((sum, { completed }) => sum + completed, 0),
    left: threads.reduce((sum, { inFlight }) => sum + inFlight, queued),
    seenToRun: count((times) => times > 0),
    ranTwice: count((times) => times > 1),
  }),
})
