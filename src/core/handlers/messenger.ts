import { checkFunction, checkObject } from '../../base/checks.js'
import { disposeKey } from '../../base/dispose.js'
import { ENDPOINT, type Access, type Send, type Station } from './endpoint.js'
import { checkEvent, type EventType } from '../events/events.js'
import type { ListenerTable } from './listener-table.js'
import { Role, type Callback, type Listener } from './listener.js'
import { readOptions } from '../calls/options.js'
import { Mode } from '../events/results.js'
import { readStream } from '../streams/stream-reader.js'
import { findTagged } from './tagged.js'
import { Transfer } from '../../base/transfer.js'
import type {
  CallOptions,
  HandlerOptions,
  Messenger,
  NextOptions,
  SendOptions,
  Unsubscribe,
} from '../events/types.js'
import { next, stream } from './watch.js'

export function disposable(remove: () => void): Unsubscribe {
  const dispose = disposeKey('dispose')
  return Object.assign(() => remove(), { [dispose]: remove }) as Unsubscribe
}

/** Checks a call, and gives its options as they are now, since the caller may change or reuse them. */
export function checkSend(
  event: EventType,
  payload: unknown,
  options?: CallOptions,
): CallOptions | undefined {
  checkEvent(event)
  if (payload instanceof Transfer) {
    throw new TypeError('threadbus: transfer() is for replies; send with the option { transfer }')
  }
  return options === undefined ? options : readOptions(options)
}

/** The surface that a bus, a scope and a registry share, over one table and one way to send. */
export function createMessenger(table: ListenerTable, send: Send, station: Station): Messenger {
  const handlers = (event?: EventType): Listener[] =>
    (event ? table.list(event.tag) : table.all()).filter(({ role }) => role === Role.Handler)

  const checked: typeof checkSend = (event, payload, given) => {
    const options = checkSend(event, payload, given)
    if (options?.to !== undefined) station.checkTo(options.to)
    return options
  }

  const awaited =
    (mode: Mode) =>
    (event: EventType, payload?: unknown, options?: SendOptions): Promise<unknown> =>
      new Promise((resolve, reject) => {
        send(mode, event, payload, checked(event, payload, options), { resolve, reject })
      })

  const messenger = {
    on(event: EventType, handle: Callback, options?: HandlerOptions): Unsubscribe {
      checkEvent(event)
      return disposable(table.add(Role.Handler, event, handle, options))
    },
    off(event: EventType, handle: Callback): boolean {
      checkEvent(event)
      const found = table.find(event.tag, handle)
      found?.remove()
      return !!found
    },
    clear(event?: EventType): void {
      if (event !== undefined) checkEvent(event)
      for (const listener of handlers(event)) listener.remove()
    },
    handlerCount(event: EventType): number {
      checkEvent(event)
      return handlers(event).length
    },
    register(source: object): Unsubscribe {
      const removers: (() => void)[] = []
      const removeAll = (): void => removers.forEach((remove) => remove())
      try {
        for (const [handle, { event, options, bind, onRegister }] of findTagged(source)) {
          removers.push(table.add(Role.Handler, event, bind?.(station) ?? handle, options))
          onRegister?.(messenger as Messenger)
        }
      } catch (error) {
        removeAll()
        throw error
      }
      return disposable(removeAll)
    },
    onAny(observe: (envelope: unknown) => unknown, options: NextOptions = {}): Unsubscribe {
      checkFunction('an observer', observe)
      checkObject('options', options)
      const settings = { name: 'onAny', signal: options.signal }
      return disposable(table.add(Role.Observer, undefined, (sent) => observe(sent), settings))
    },
    next: next.bind(undefined, table),
    stream: stream.bind(undefined, table),
    emit(event: EventType, payload?: unknown, options?: SendOptions): void {
      send(Mode.Emit, event, payload, checked(event, payload, options), undefined)
    },
    dispatch: awaited(Mode.Serial),
    dispatchParallel: awaited(Mode.Parallel),
    request: awaited(Mode.Request),
    requestStream(event: EventType, payload?: unknown, options: CallOptions = {}) {
      return readStream(checked(event, payload, options)!, (own, reader) =>
        send(Mode.Stream, event, payload, own, reader),
      )
    },
  } satisfies Record<keyof Messenger, unknown>
  return Object.assign(messenger as Messenger, { [ENDPOINT]: [station, send] satisfies Access })
}
