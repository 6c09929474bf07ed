import { createBus, lifecycle } from 'threadbus'
import { client, release, withOptions } from 'threadbus/services'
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
  stalls: 0,
  streamed: 0,
  plannedEnds: 0,
  calledBack: 0,
  handlesUsed: 0,
  handlesEnded: 0,
}

const pause = () => new Promise((resolve) => setTimeout(resolve, 5))

function onError(error, { tag }) {
  if (error.message === 'planned') accounts.threw++
  else if (error.code !== 'WORKER_LOST') accounts.unexpected++
  else if (tag) accounts.lost++
}

const bus = createBus({ onError })
const workers = []
/** By thread. One that has retired is not in the metrics, so its count is noted at its teardown. */
const completedBy = new Map()
const noteCompleted = () => {
  for (const { name, completed } of bus.metrics().threads) completedBy.set(name, completed)
}
bus.on(soak.ending, noteCompleted)
const createWorker = () => {
  const worker = new Worker(new URL('./worker.js', import.meta.url), { type: 'module' })
  worker.terminate = () => {
    worker.isEnded = true
    Worker.prototype.terminate.call(worker)
  }
  workers.push(worker)
  return worker
}
bus.on(soak.ran, (serial) => void runs[serial]++)
bus.on(
  lifecycle.stopped,
  ({ reason }) => void (reason === 'lost' ? accounts.kills++ : accounts.plannedEnds++),
)
const host = bus.spawn(createWorker, {
  size: { min: 1, max: 3 },
  idleTimeout: 20,
  restart: { withinMs: 0 },
})
await host.ready

/** Reads a stream to its end, and gives the serial number if every item came, in order. */
async function read(serial, options) {
  let count = 0
  accounts.streamed++
  for await (const item of bus.requestStream(soak.streamed, { serial }, { ...options, ahead: 4 })) {
    if (item !== serial + count++) return undefined
  }
  return count === 10 ? serial : undefined
}

const worker = client(bus, 'soak')

/** Gives the serial number if every call of its callback came, in order and before the reply. */
async function follow(serial, options = {}) {
  const told = []
  const reply = await withOptions(worker, options).count({ serial }, (n) => void told.push(n))
  accounts.calledBack++
  return told.join() === '0,1,2' ? reply : undefined
}

/** Gives the serial number unless another thread than its owner answers the handle. */
async function open(serial, options = {}) {
  const reply = await withOptions(worker, options).open({ serial })
  const life = await reply.handle.life().catch((error) => {
    if (error.code !== 'WORKER_LOST' && error.code !== 'CLOSED') throw error
  })
  release(reply.handle)
  accounts[life ? 'handlesUsed' : 'handlesEnded']++
  return !life || life === reply.life ? reply.serial : undefined
}

const ask = (serial, options) => bus.request(soak.asked, { serial }, options)

function stall(ms) {
  accounts.stalls++
  for (const end = performance.now() + ms; performance.now() < end;);
}

function send(serial, isFatal) {
  const key = random() < 0.01 ? serial : undefined
  const priority = random() < 0.01 ? Math.floor(random() * 100) : undefined
  const options = (key ?? priority) === undefined ? undefined : { key, priority }
  accounts.sent++
  if (isFatal || random() < 0.9) return bus.emit(soak.told, { serial, isFatal }, options)
  accounts.asked++
  const way = [read, follow, open][Math.floor(random() * 20)] ?? ask
  way(serial, options)
    .then(
      (reply) => reply === serial || accounts.wrongReplies++,
      (error) => onError(error, soak.asked),
    )
    .finally(() => accounts.settled++)
}

/** Terminates the newest worker, once that is one whose loss the bus will announce. */
async function terminateOne() {
  const isSettled = () => bus.metrics().threads.every(({ state }) => state === 'ready')
  while (!isSettled()) await pause()
  workers.findLast((worker) => !worker.isEnded).terminate()
}

async function shrink() {
  await bus.drain()
  while (bus.metrics().threads.length > 1) await pause()
}

// Each stretch of events has one kill in its midst: by turns from inside and from outside.
const STRETCH = EVENTS / KILLS
for (let stretch = 0; stretch < KILLS; stretch++) {
  const fatal = Math.floor(random() * STRETCH)
  for (let n = 0; n < STRETCH; n++) {
    await bus.capacity()
    send(stretch * STRETCH + n, n === fatal && stretch % 2 === 0)
    if (n === fatal && stretch % 2) await terminateOne()
    if (random() < 0.0002) stall(random() * 80)
  }
  while (accounts.kills <= stretch) await bus.next(lifecycle.stopped)
  // Now and then the pool is recycled under load, or is left to give its threads back.
  if (stretch % 10 === 3) await host.recycle()
  if (stretch % 10 === 7) await shrink()
}
// A handle is used and released after its reply, which `drain` cannot foresee.
while (accounts.settled < accounts.asked) await pause()
await bus.drain()

const { threads, queued } = bus.metrics()
noteCompleted()
await bus.close()
const count = (test) => runs.reduce((sum, times) => sum + test(times), 0)
await fetch('/', {
  method: 'POST',
  body: JSON.stringify({
    ...accounts,
    completed: [...completedBy.values()].reduce((sum, it) => sum + it, 0),
    left: threads.reduce((sum, { inFlight }) => sum + inFlight, queued),
    seenToRun: count((times) => times > 0),
    ranTwice: count((times) => times > 1),
  }),
})
