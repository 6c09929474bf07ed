const WARM_UPS = 2

/**
 * Gives each candidate's milliseconds per item, round by round. A row has, by name, a function that
 * starts each candidate and gives:
 *
 * - `run()`, which is timed, and must give `checksum`
 * - `items`, the number of things that a run does
 * - `prepare()`, optional, which is called before each run
 * - `busyMs()`, optional, which gives the time of a run that counts only a part of itself
 */
export async function measure(row, rounds) {
  const candidates = []
  for (const [name, start] of Object.entries(row))
    candidates.push({ name, times: [], ...(await start()) })
  for (let round = -WARM_UPS; round < rounds; round++) {
    // A different one goes first each round, so that none always inherits another's garbage.
    candidates.push(candidates.shift())
    for (const { name, prepare, run, items, checksum, busyMs, times } of candidates) {
      await prepare?.()
      await new Promise((resolve) => setTimeout(resolve, 20))
      const start = performance.now()
      const got = await run()
      const ms = busyMs?.() ?? performance.now() - start
      if (got !== checksum) throw new Error(`${name} gave the checksum ${got}, not ${checksum}`)
      if (round >= 0) times.push(ms / items)
    }
  }
  return Object.fromEntries(candidates.map(({ name, times }) => [name, times]))
}
