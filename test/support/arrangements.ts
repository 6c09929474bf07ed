// The places where a service and its caller can live. Each script crosses to its thread as text.
import { pointCodec, serviceKitFor } from '../fixtures/service-kit.js'
import { e, newBus, QuotaError } from './harness.ts'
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

export const arrangements = Object.entries(onBus).map(([name, arrange]) => [
  name,
  (serve, use) => arrange(newBus({ errors: [QuotaError], codecs: [pointCodec] }), serve, use),
])
