// Compiled, never run: ports, connectors and acceptors. Each `@ts-expect-error` must not compile.
import { createBus, defineEvents, eventType } from 'threadbus'
import { expose, wrap } from 'threadbus/direct'
import { client } from 'threadbus/services'
import { fromBus, fromPages, fromWindows } from 'threadbus/transports'
import { viaBus, viaSharedWorker, viaWindow } from 'threadbus/transports'
import type { Acceptor, Connector, PortLike } from 'threadbus/transports'
import { createRegistry } from 'threadbus/worker'

const [bus, registry] = [createBus(), createRegistry()]
const methods = { postMessage() {}, start() {}, close() {} }

// @ts-expect-error it cannot be listened to
bus.attach({ postMessage() {}, start() {}, close() {} })
// @ts-expect-error nor by way of a variable
bus.attach(methods)

declare const port: PortLike
bus.attach(port)
bus.attach(new MessageChannel().port1)
bus.attach(Object.assign(new EventTarget(), methods))
bus.attach({ ...methods, on(_type: string, _listener: (value: unknown) => void) {}, off() {} })
export const attachSome = <Port extends PortLike>(some: Port) => bus.attach(some)
export const attachPort = <Port extends MessagePort>(some: Port) => bus.attach(some)
export const attachEither = (either: PortLike | Connector) => bus.attach(either)

const origin = 'https://example.com'
const connectors: Connector[] = [
  viaSharedWorker(() => new SharedWorker('a.js')),
  viaWindow(document.createElement('iframe'), { origin }),
  viaWindow(parent, { origin }),
  viaBus(bus, 'a'),
  viaBus(registry, 'a'),
]
for (const connector of connectors) bus.attach(connector, { lazy: true, restart: { limit: 1 } })
for (const connector of connectors) wrap<{ a(): void }>(connector, { lazy: true })
bus.attach(async (signal) => (signal.throwIfAborted(), port))
// @ts-expect-error a connector gives a port
bus.attach(() => 1)
// @ts-expect-error the origin is required
viaWindow(parent, {})

const acceptors: Acceptor[] = [fromPages(), fromWindows({ origin }), fromBus(registry, 'a')]
for (const accept of acceptors) registry.serve({ accept })
for (const accept of acceptors) expose({ a() {} }, { accept })

const { ask } = defineEvents('page', { ask: eventType<void, string>() })
registry.on(ask, (_, { connection: to }) => {
  void client<{ a(): void }>(registry, 'page', { to }).a()
  return registry.request(ask, undefined, { to, signal: to.signal })
})
