import { check, checkCount, checkObject } from '../base/checks.js'
import { readOptions } from '../core/calls/options.js'
import type { CallOptions } from '../core/events/types.js'
import { AHEAD } from '../core/streams/stream-reader.js'
import type { Target } from './ledger.js'

/** The same target with further options, which it checks. */
export function targetWith(target: Target, further: CallOptions): Target {
  checkObject('options', further)
  check(!('terminate' in further), 'options', 'such as { to: host }', further)
  const options = readOptions({ ...target.options, ...further })
  options.ahead ??= AHEAD
  checkCount('ahead', options.ahead)
  target.ledger.peer.checkOptions(further)
  return { ...target, options }
}
