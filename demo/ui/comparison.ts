import { byId, element, milliseconds } from './dom.js'

/** A bar for the last whole run in each mode, all on one scale. Gives the setter of a mode's time. */
export function startComparison(modes: string[]): (mode: string, ms: number) => void {
  const times = new Map<string, number>()
  const draw = (): void => {
    const longest = Math.max(1, ...times.values())
    const rows = modes.flatMap((mode) => {
      const ms = times.get(mode)
      const bar = element('span', ms === undefined ? '' : 'total')
      bar.style.width = `${(100 * (ms ?? 0)) / longest}%`
      const figure = ms === undefined ? 'not run' : milliseconds(ms)
      return [element('dt', '', mode), element('dd', '', element('div', '', bar), figure)]
    })
    byId('comparison').replaceChildren(...rows)
  }
  draw()
  return (mode, ms) => {
    times.set(mode, ms)
    draw()
  }
}
