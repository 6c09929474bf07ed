// A port that is sent to a caller may never be taken, if that has given up meanwhile. No event would
// tell of this, so the caller's first message says that it has.

const TAKEN = 'threadbus:taken'

/** For the side that has been sent a port. */
export function take(port: MessagePort): MessagePort {
  port.postMessage(TAKEN)
  return port
}

/** Gives a port to send. `serve` gets its other end once it has been taken. */
export function offer(serve: (port: MessagePort) => void): MessagePort {
  const { port1, port2 } = new MessageChannel()
  port1.addEventListener('message', () => serve(port1), { once: true })
  port1.start()
  return port2
}
