import { createRegistry } from 'threadbus/worker'
import { expose, connectionOf } from 'threadbus/direct'
import { client, service } from 'threadbus/services'
import { onTestFinished } from 'vitest'
import { newClient, onError } from './direct.ts'
import { newBus } from './harness.ts'

/** A connector and its acceptor, over `MessageChannel`s that a test can break. */
export function newLine() {
  let onPort
  const made = []
  const mute = (port) => (port.postMessage = () => {})

  function connect(signal) {
    const { port1: near, port2: far } = new MessageChannel()
    made.push({
      near,
      far,
      signal,
      over: onPort(far),
      /** From now on the caller hears nothing. */
      deafen: () => mute(far),
      /** As a crash does: no farewell gets through, and the transport tells both ends. */
      cut(detail) {
        for (const port of [near, far]) mute(port)
        for (const port of [near, far])
          port.dispatchEvent(Object.assign(new Event('close'), { detail }))
      },
    })
    return near
  }

  function accept(take) {
    onPort = take
    return () => (onPort = undefined)
  }

  return { made, connect, accept }
}

/** The two users of connectors. `call` gives a client, and its `Host` or its connection as `end`. */
export const kinds = [
  {
    kind: 'a bus',
    serve(object, { concurrency, ...options }) {
      const registry = createRegistry()
      registry.register(service('s', object, { concurrency }))
      registry.serve(options)
    },
    call(connector, options) {
      const bus = newBus()
      const end = bus.attach(connector, { name: 'far', ...options })
      return { bus, end, api: client(bus, 's', { to: end }) }
    },
  },
  {
    kind: 'a direct connection',
    serve: (object, options) => onTestFinished(expose(object, { onError, ...options })),
    call(connector, options) {
      const api = newClient(connector, options)
      return { api, end: connectionOf(api) }
    },
  },
]

/** A promise, and the function that resolves it. */
export function newGate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { open, opened }
}
