import { check } from '../base/checks.js'
import { accessOf, endpointOf, type Endpoint, type Station } from '../core/handlers/endpoint.js'
import type { EventType } from '../core/events/events.js'
import { Role } from '../core/handlers/listener.js'
import { runOf } from '../core/handlers/run.js'
import { transfer } from '../base/transfer.js'
import type { Messenger } from '../core/events/types.js'
import { eventOf } from '../services/events.js'
import type { Acceptor, Connector } from '../transports/ports.js'
import { closingOf, dispatchClose } from './port-events.js'

/** A request for a port, whose reply has that and the address of its thread. */
type Knock = EventType<string, void, [MessagePort, number], never>

const listening = /* @__PURE__ */ new WeakSet<Station>()

function knockOf(messenger: Messenger, name: string): [Knock, Station] {
  const [station] = accessOf(messenger)
  check(typeof name === 'string' && name, "a channel's name", 'a name', name)
  // A bus tells of the threads that end only to those that have a receiver.
  if (!listening.has(station)) station.table.add(Role.Receiver, eventOf('threadbus.port'), () => {})
  listening.add(station)
  return [eventOf(`threadbus.port.${name}`) as Knock, station]
}

/** A browser's port says nothing when the thread at its other end dies, but the bus does. */
function watchThreads(
  { onGone }: Endpoint,
  until: AbortSignal,
  take: (address: number) => void,
): void {
  onGone.add(take)
  until.addEventListener('abort', () => onGone.delete(take))
}

function threadEnded(): Error {
  return new Error('its thread has ended')
}

/**
 * Connects to the thread of this bus that serves with `fromBus` under this name, over a channel that
 * does not pass through the page. It connects again when that thread has been replaced.
 * @example const encoder = wrap<Encoder>(viaBus(registry, 'encoder'))
 */
export function viaBus(messenger: Messenger, name: string): Connector {
  const [knock, station] = knockOf(messenger, name)
  return async (signal) => {
    let onGone = (address: number): unknown => gone.add(address)
    const gone = new Set<number>()
    watchThreads(station.endpointFor(), signal, (address) => onGone(address))
    const [port, address] = await messenger.request(knock, undefined, { signal })
    onGone = (it) => it === address && dispatchClose(port, threadEnded())
    if (!gone.has(address)) return port
    port.close()
    throw threadEnded()
  }
}

/**
 * Takes the connections that other threads of this registry's bus make with `viaBus`.
 * @example expose(encoder, { accept: fromBus(registry, 'encoder') })
 */
export function fromBus(registry: Messenger, name: string): Acceptor {
  const [knock] = knockOf(registry, name)
  return (onPort) =>
    registry.on(knock, (_, context) => {
      const { port1, port2 } = new MessageChannel()
      const endpoint = endpointOf(context.connection)!
      const { senderAddress } = runOf(context as never)
      const onGone = (address: number): unknown => address === senderAddress && dispatchClose(port1)
      watchThreads(endpoint, closingOf(port1), onGone)
      void onPort(port1)
      return transfer([port2, endpoint.address] as [MessagePort, number], [port2])
    })
}
