import { checkName } from '../base/checks.js'
import { accessOf, endpointOf, type Endpoint, type Station } from '../core/handlers/endpoint.js'
import type { EventType } from '../core/events/events.js'
import { Role } from '../core/handlers/listener.js'
import { runOf } from '../core/handlers/run.js'
import { transfer } from '../base/transfer.js'
import type { Messenger } from '../core/events/types.js'
import { eventOf } from '../services/events.js'
import type { Acceptor, Connector } from '../transports/ports.js'
import { offer, take } from './handover.js'
import { dispatchClose } from './port-events.js'

/** A request for a port, whose reply has that and the address of its thread. */
type Knock = EventType<string, void, [MessagePort, number], never>

const listening = /* @__PURE__ */ new WeakSet<Station>()

function knockOf(messenger: Messenger, name: string): [Knock, Station] {
  const [station] = accessOf(messenger)
  checkName("a channel's name", name)
  // A bus tells of the threads that end only to those that have a receiver.
  if (!listening.has(station)) station.table.add(Role.Receiver, eventOf('threadbus.port'), () => {})
  listening.add(station)
  return [eventOf(`threadbus.port.${name}`) as Knock, station]
}

/**
 * A browser's port says nothing when the thread at its other end dies, but the bus does. Gives a
 * function that names that thread and says what is then to be done, even if it has ended by now.
 */
function watchThreads(
  { onGone, connection }: Endpoint,
  until: AbortSignal,
): (address: number, then: () => void) => void {
  const gone = new Set<number>()
  let review = (address: number): unknown => gone.add(address)
  const listener = (address: number): unknown => review(address)
  onGone.add(listener)
  until.addEventListener('abort', () => onGone.delete(listener))
  return (address, then) => {
    review = (it) => it === address && then()
    // Off the bus, this thread would hear of no further end.
    connection.signal.addEventListener('abort', then, { signal: until })
    if (gone.has(address) || connection.signal.aborted) then()
  }
}

/**
 * Connects to the thread of this bus that serves with `fromBus` under this name, over a channel that
 * does not pass through the page. It connects again when that thread has been replaced.
 * @example const encoder = wrap<Encoder>(viaBus(registry, 'encoder'))
 */
export function viaBus(messenger: Messenger, name: string): Connector {
  const [knock, station] = knockOf(messenger, name)
  return async (signal) => {
    const whenGone = watchThreads(station.endpointFor(), signal)
    const [port, address] = await messenger.request(knock, undefined, { signal })
    let ended: Error | undefined
    whenGone(address, () => dispatchClose(port, (ended = new Error('its thread has ended'))))
    if (!ended) return take(port)
    port.close()
    throw ended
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
      const endpoint = endpointOf(context.connection)!
      const watching = new AbortController()
      let served: MessagePort | undefined
      watchThreads(endpoint, watching.signal)(runOf(context as never).senderAddress, () => {
        watching.abort()
        if (served) dispatchClose(served)
      })
      const port = offer((own) => {
        if (watching.signal.aborted) own.close()
        else void onPort((served = own)).then(() => watching.abort())
      })
      return transfer([port, endpoint.address] as [MessagePort, number], [port])
    })
}
