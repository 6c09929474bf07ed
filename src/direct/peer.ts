import { checkObject } from '../base/checks.js'
import type { Send } from '../core/handlers/endpoint.js'
import { reporterOf } from '../core/calls/reporter.js'
import { Ledger } from '../services/ledger.js'
import type { Peer } from '../services/peer.js'
import { proxyOf } from '../services/proxy.js'
import { createReviver } from '../wire/errors.js'
import type { Outgoing } from './outgoing.js'
import type { EndOptions } from './types.js'

export type DirectPeer = Peer & { address: number; report(error: unknown, tag?: string): void }

const NEEDS_BUS = /^(key|priority|broadcast|to|runTimeout|onProgress|codecs|killAfter|size|init)$/

/** Refuses the options that only a bus has. */
function checkDirect(options: object): void {
  checkObject('options', options)
  for (const [name, value] of Object.entries(options)) {
    if (value !== undefined && NEEDS_BUS.test(name))
      throw new TypeError(`threadbus: ${name} needs a bus, not a direct connection`)
  }
}

/** Checks an end's options, and gives the function that makes a ledger on its calls. */
export function ledgersFor(
  options: EndOptions,
  thread: string,
): (calls: Outgoing, send: Send) => Ledger & { peer: DirectPeer } {
  checkDirect(options)
  const revive = createReviver(options.errors)
  const tell = reporterOf(options.onError)
  const report = (error: unknown, tag?: string): void =>
    tell(error, { tag, handler: undefined, thread })
  return (calls, send) => {
    const flush = (): void => calls.outbox?.flush()
    const peer = {
      address: 0,
      revive,
      send,
      copiesFirst: true,
      checkOptions: checkDirect,
      report,
      flush,
    }
    return new Ledger(peer, proxyOf) as Ledger & { peer: DirectPeer }
  }
}
