// Web Locks, by which one context learns that another has ended, however that came about.

/** Takes a lock, and keeps it until the signal aborts or this context ends. Rejects if it aborts first. */
export function holdLock(name: string, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const hold = (): Promise<unknown> | undefined => {
      resolve()
      return signal?.aborted
        ? undefined
        : new Promise((it) => signal?.addEventListener('abort', it))
    }
    navigator.locks.request(name, signal ? { signal } : {}, hold).catch(reject)
  })
}

/** Calls `then` once whoever holds a lock has let go of it, unless the signal aborts first. */
export function whenFree(name: string, signal: AbortSignal, then: () => void): void {
  const request = navigator.locks.request(name, { mode: 'shared', signal }, () => {})
  request.then(
    () => signal.aborted || then(),
    () => {},
  )
}

export function hasLocks(): boolean {
  return !!globalThis.navigator?.locks
}
