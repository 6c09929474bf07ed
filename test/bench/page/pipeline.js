// What both libraries' pipelines do.
export const adder = { add: (a, b) => a + b }

/** Gives the sum of 1 to `items`. */
export async function feed(next, { items, inFlight }) {
  let [sent, sum] = [0, 0]
  const keepGoing = async () => {
    while (sent < items) {
      const value = await next.add(sent++, 1)
      sum += value
    }
  }
  await Promise.all(Array.from({ length: inFlight }, keepGoing))
  return sum
}
