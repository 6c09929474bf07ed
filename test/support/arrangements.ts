// The places where a service and its caller can live. Each script crosses to its thread as text.
import { directKitFor } from '../fixtures/direct-kit.js'
import { pointCodec, serviceKitFor } from '../fixtures/service-kit.js'
import { directWorker, newClient, onError } from './direct.ts'
import { e, newBus, QuotaError, tracked } from './harness.ts'
import { startService } from './services.ts'

const onPage = (bus, script) => script(serviceKitFor(bus))
const inWorker = (bus, script) => startService(bus, script)
const asHandler = (use) => `(kit) => kit.on(kit.e.a, () => (${use})(kit.connect(), kit))`
const fromPage = (bus, use) => use(serviceKitFor(bus).connect(), serviceKitFor(bus))

/** Each installs a service, runs `use(client, kit)` somewhere, and gives what that returns. */
const onBus = {
  'the page calls a worker': async (bus, serve, use) => {
    await inWorker(bus, serve)
    return fromPage(bus, use)
  },
  'the page calls itself': async (bus, serve, use) => {
    onPage(bus, serve)
    return fromPage(bus, use)
  },
  'a worker calls the page': async (bus, serve, use) => {
    onPage(bus, serve)
    await inWorker(bus, asHandler(use))
    return bus.request(e.a)
  },
  'a worker calls another': async (bus, serve, use) => {
    await Promise.all([inWorker(bus, serve), inWorker(bus, asHandler(use))])
    return bus.request(e.a)
  },
  'a worker calls itself': async (bus, serve, use) => {
    await inWorker(bus, `(kit) => ((${serve})(kit), (${asHandler(use)})(kit))`)
    return bus.request(e.a)
  },
}

const kitOn = (port) => directKitFor({ port, onError })

const direct = {
  'the page calls a worker directly': (serve, use) => use(newClient(directWorker(serve)), kitOn()),
  'a worker calls the page directly': (serve, use) => {
    const { port1, port2 } = new MessageChannel()
    serve(kitOn(port1))
    return new Promise((onResult) => {
      const worker = directWorker(`(kit) => (${use})(kit.connect(), kit)`, {
        port: port2,
        onResult,
      })
      tracked.connections.push({ close: () => worker.terminate() })
    })
  },
}

/** Each has a name, a function that plays `serve` and `use`, and whether it is on a bus. */
export const arrangements = [
  ...Object.entries(onBus).map(([name, arrange]) => [
    name,
    (serve, use) => arrange(newBus({ errors: [QuotaError], codecs: [pointCodec] }), serve, use),
    true,
  ]),
  ...Object.entries(direct).map((it) => [...it, false]),
]
