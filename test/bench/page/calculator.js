// One service for threadbus and for Comlink. `mark` is `remote` or `proxy`.
const ROWS = Array.from({ length: 20_000 }, (_, id) => ({
  id,
  title: `Note ${id}`,
  score: id / 7,
  isDone: id % 2 === 0,
}))

class Counter {
  constructor(start) {
    this.count = start
  }

  add(step) {
    return (this.count += step)
  }
}

export const calculatorWith = (mark) => ({
  add: (a, b) => a + b,
  apply: (n, callback) => callback(n),
  open: (start) => mark(new Counter(start)),
  rows: () => ROWS,
})
