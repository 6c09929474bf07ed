import { check, checkDuration, checkFunction, checkObject, checkSignal } from '../../base/checks.js'
import type { CallOptions } from '../events/types.js'

function checkKey(name: string, key: unknown): void {
  const isKey = key === undefined || typeof key === 'string' || typeof key === 'number'
  check(isKey, name, 'a string or a number', key)
}

/** Checks a call's options, and gives them as they are now. */
export function readOptions(options: CallOptions): CallOptions {
  checkObject('options', options)
  const { signal, timeout, runTimeout, supersede, onProgress, ahead } = options
  const { key, priority, broadcast, transfer, to, address } = options
  checkSignal(signal)
  checkDuration('timeout', timeout)
  checkDuration('runTimeout', runTimeout)
  check(
    priority === undefined || Number.isFinite(priority),
    'priority',
    'a finite number',
    priority,
  )
  checkKey('supersede', supersede)
  checkKey('key', key)
  check(!broadcast || key === undefined, 'key', 'left out of a broadcast', key)
  check(transfer === undefined || Array.isArray(transfer), 'transfer', 'an array', transfer)
  if (onProgress !== undefined) checkFunction('onProgress', onProgress)
  return {
    signal,
    timeout,
    runTimeout,
    supersede,
    onProgress,
    ahead,
    key,
    priority,
    broadcast,
    transfer,
    to,
    address,
  }
}
