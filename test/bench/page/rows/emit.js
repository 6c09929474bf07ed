import EventEmitter from 'eventemitter3'
import { createBus } from 'threadbus'
import { trace } from 'threadbus/inspector'
import { b } from '../events.js'
import { loadOf, sumOf } from '../load.js'
import { exchange, startBus, startRaw } from '../peers.js'
import { digest } from '../work.js'

/** A plain function, because engines are slow to optimize a loop inside an async one. */
function sendAll(list, send) {
  for (let at = 0; at < list.length; at++) send(list[at])
}

function oneWay(kind, count, { threads = 1, event = b.add } = {}) {
  const { list, ...expected } = loadOf(kind, count, threads)
  const options = threads > 1 ? { broadcast: true } : undefined
  return {
    async threadbus() {
      const bus = await startBus({ size: threads })
      const run = async () => {
        sendAll(list, (payload) => bus.emit(event, payload, options))
        return sumOf((await bus.dispatchParallel(b.total, undefined, options)).values)
      }
      return { run, ...expected }
    },
    postMessage() {
      const workers = Array.from({ length: threads }, () => startRaw('add'))
      const run = async () => {
        sendAll(list, (payload) => {
          for (const worker of workers) worker.postMessage(payload)
        })
        return sumOf(await Promise.all(workers.map((worker) => exchange(worker, null))))
      }
      return { run, ...expected }
    },
  }
}

/** Counts the sending loop, the microtasks after it, and every message listener of the bus. */
function mainThreadTime() {
  const { list, ...expected } = loadOf('small', 100_000)
  let busyMs = 0
  const candidate = (send, total) => ({
    ...expected,
    busyMs: () => [busyMs, (busyMs = 0)][0],
    async run() {
      const start = performance.now()
      sendAll(list, send)
      await Promise.resolve()
      busyMs += performance.now() - start
      return total()
    },
  })
  return {
    async threadbus() {
      const { addEventListener } = EventTarget.prototype
      EventTarget.prototype.addEventListener = function (type, listener, options) {
        const timed = (event) => {
          const start = performance.now()
          listener(event)
          busyMs += performance.now() - start
        }
        addEventListener.call(this, type, timed, options)
      }
      const bus = await startBus()
      EventTarget.prototype.addEventListener = addEventListener
      return candidate(
        (payload) => bus.emit(b.add, payload),
        () => bus.request(b.total),
      )
    },
    postMessage() {
      const worker = startRaw('add')
      return candidate(
        (payload) => worker.postMessage(payload),
        () => exchange(worker, null),
      )
    },
  }
}

/** As the guide paces a producer. */
function paced() {
  const { list, ...expected } = loadOf('small', 100_000)
  return {
    ...oneWay('small', 100_000),
    async threadbus() {
      const bus = await startBus()
      const run = async () => {
        for (const payload of list) {
          await bus.capacity()
          bus.emit(b.add, payload)
        }
        return bus.request(b.total)
      }
      return { run, ...expected }
    },
  }
}

function traced() {
  const { list, ...expected } = loadOf('small', 100_000)
  const emitting = (isTraced) => async () => {
    const bus = await startBus()
    if (isTraced) trace(bus)
    const run = () => sendAll(list, (payload) => bus.emit(b.add, payload)) ?? bus.request(b.total)
    return { run, ...expected }
  }
  return { threadbus: emitting(true), 'not traced': emitting(false) }
}

function onThePage() {
  const { list, ...expected } = loadOf('small', 500_000)
  let sum = 0
  const add = (payload) => void (sum += digest(payload))
  const candidate = (loop) => ({ ...expected, run: () => [loop(), sum, (sum = 0)][1] })
  return {
    threadbus() {
      const bus = createBus()
      bus.on(b.add, add)
      return candidate(() => {
        for (const payload of list) bus.emit(b.add, payload)
      })
    },
    EventTarget() {
      const target = new EventTarget()
      target.addEventListener('add', ({ detail }) => add(detail))
      return candidate(() => {
        for (const detail of list) target.dispatchEvent(new CustomEvent('add', { detail }))
      })
    },
    eventemitter3() {
      const emitter = new EventEmitter().on('add', add)
      return candidate(() => {
        for (const payload of list) emitter.emit('add', payload)
      })
    },
  }
}

export const rows = {
  'emit-small': () => oneWay('small', 100_000),
  'emit-nested': () => oneWay('nested', 20_000),
  'emit-async': () => oneWay('small', 100_000, { event: b.addLater }),
  'emit-paced': paced,
  traced,
  'main-thread': mainThreadTime,
  'four-workers': () => oneWay('small', 25_000, { threads: 4 }),
  page: onThePage,
}
