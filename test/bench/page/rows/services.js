import { proxy, releaseProxy, wrap } from 'comlink'
import { createBus } from 'threadbus'
import { wrap as wrapDirect } from 'threadbus/direct'
import { client, release } from 'threadbus/services'
import { own } from '../peers.js'
import { plain } from '../service-events.js'
import ComlinkWorker from '../workers/comlink-services.js?worker'
import DirectWorker from '../workers/direct-services.js?worker'
import ServiceWorker from '../workers/services.js?worker'

const IN_FLIGHT = 1000

async function startBus() {
  const bus = own(createBus())
  await bus.spawn(() => new ServiceWorker()).ready
  return bus
}

/** Each gives the calculator, and what its library needs to pass a callback and to let go of a handle. */
const starters = {
  async threadbus() {
    const bus = await startBus()
    const settle = () => bus.drain()
    return { calculator: client(bus, 'calculator'), pass: (it) => it, release, settle }
  },
  async request() {
    const { request } = await startBus()
    const add = (a, b) => request(plain.add, { a, b })
    return { calculator: { add, rows: () => request(plain.rows) } }
  },
  Comlink: () => ({
    calculator: wrap(own(new ComlinkWorker())),
    pass: proxy,
    release: (handle) => handle[releaseProxy](),
  }),
}

// Each gives n + 1.
const add = ({ calculator }, n) => calculator.add(n, 1)
const apply = ({ calculator, pass }, n) =>
  calculator.apply(
    n,
    pass((it) => it + 1),
  )
const count = async ({ calculator, release }, n) => {
  const counter = await calculator.open(n)
  const sum = await counter.add(1)
  release(counter)
  return sum
}

async function repeat(step, kit, items) {
  let [next, sum] = [0, 0]
  const keepGoing = async () => {
    while (next < items) {
      const value = await step(kit, next++)
      sum += value
    }
  }
  await Promise.all(Array.from({ length: IN_FLIGHT }, keepGoing))
  // The releases count too.
  await kit.settle?.()
  return sum
}

const sumTo = (items) => (items * (items + 1)) / 2

/** The slower peers get fewer calls, to keep the run short; all figures are per call. */
function rowOf(step, counts) {
  const candidate = async (name, items) => {
    const kit = await starters[name]()
    return { run: () => repeat(step, kit, items), items, checksum: sumTo(items) }
  }
  const entries = Object.entries(counts)
  return Object.fromEntries(entries.map(([name, items]) => [name, () => candidate(name, items)]))
}

const readingRows = (name) => async () => {
  const kit = await starters[name]()
  const { calculator } = kit
  // From a worker's first mark on, its replies may hold one.
  if (calculator.open) await count(kit, 0)
  return { run: async () => (await calculator.rows()).at(-1).id, items: 1, checksum: 19_999 }
}

export const rows = {
  methods: () => rowOf(add, { threadbus: 30_000, request: 30_000, Comlink: 5000 }),
  callbacks: () => rowOf(apply, { threadbus: 5000, Comlink: 1000 }),
  handles: () => rowOf(count, { threadbus: 5000, Comlink: 1000 }),
  'method-rows': () => Object.fromEntries(Object.keys(starters).map((it) => [it, readingRows(it)])),
}

function startDirect() {
  const calculator = wrapDirect(own(new DirectWorker()))
  // A reply follows all that was sent before its call.
  return { calculator, pass: (it) => it, release, settle: () => calculator.add(0, 0) }
}

/** Steps between which the runner reads the heaps. */
export async function serviceSteps(isDirect) {
  const kit = isDirect ? startDirect() : await starters.threadbus()
  await add(kit, 0)
  const steps = {
    callbacks: apply,
    'released handles': count,
    'forgotten handles': (_, n) => count({ ...kit, release() {} }, n),
  }
  return {
    async run(kind, items) {
      if ((await repeat(steps[kind], kit, items)) !== sumTo(items)) throw new Error('wrong sum')
    },
    settle: () => new Promise((resolve) => setTimeout(resolve, 50)).then(kit.settle),
  }
}
