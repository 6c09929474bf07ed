const quantile = (values, at) =>
  values.toSorted((a, b) => a - b)[Math.round((values.length - 1) * at)]
const figure = (value) => String(Number(value.toPrecision(3)))

function duration(times) {
  const ms = quantile(times, 0.5)
  return ms >= 1 ? `${figure(ms)} ms` : `${figure(ms * 1000)} µs`
}

export const HEADER = [
  '| Work | threadbus, each | Beside | Its time, each | Ratio | Quartiles |',
  '|---|---|---|---|---|---|',
].join('\n')

/** Table lines for one row. Ratios are taken within each round, so slow spells cancel out. */
export function format([title, measure], { threadbus, ...peers }) {
  return Object.entries(peers).map(([peer, times]) => {
    const ratios = times.map(
      (ms, round) => (ms / threadbus[round]) ** (measure === 'rate' ? 1 : -1),
    )
    const [low, median, high] = [0.25, 0.5, 0.75].map((at) => figure(quantile(ratios, at)))
    const cells = [title, duration(threadbus), peer, duration(times), `${median}× its ${measure}`]
    return `| ${[...cells, `${low}–${high}`].join(' | ')} |`
  })
}
