import type { Bus, Host } from 'threadbus'

/**
 * A bus gives up on a host that fails to start, and on a thread that passes its restart limit. Gives a
 * function to await before each use, which spawns the host anew if it has to.
 */
export function standBy(bus: Bus, spawn: () => Host): () => Promise<void> {
  let host: Host | undefined
  const hasFailed = ({ name, state }: Host): boolean =>
    state === 'failed' ||
    bus.metrics().threads.some((thread) => thread.host === name && thread.state === 'failed')
  return async () => {
    if (!host || hasFailed(host)) {
      host?.terminate()
      host = spawn()
    }
    await host.ready.catch((cause: unknown) => {
      throw new Error('A worker could not be started. Check the connection, and try again.', {
        cause,
      })
    })
  }
}
