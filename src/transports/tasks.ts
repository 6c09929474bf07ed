import { nodeModule } from './platform.js'

type Schedule = (run: () => void) => unknown

/** A message, unlike a timer, is neither slowed in a hidden tab nor faked by a test. */
function afterMessage(run: () => void): void {
  const { port1, port2 } = new MessageChannel()
  port1.onmessage = () => {
    port1.close()
    run()
  }
  port2.postMessage(0)
}

/** Runs in a later task. Bun and Deno run no timer between such messages. Theirs is taken before a test can fake it. */
export const afterTask: Schedule =
  (('Bun' in globalThis || 'Deno' in globalThis) &&
    nodeModule<{ setImmediate: Schedule }>('timers')?.setImmediate) ||
  afterMessage
