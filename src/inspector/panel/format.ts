export const count = (value: number): string => value.toLocaleString('en')

/** Three digits at most, and none that the browser's clock cannot know. */
export function duration(ms: number | undefined): string {
  if (ms === undefined) return '–'
  if (ms < 0.05) return '<0.1 ms'
  if (ms < 9.95) return `${ms.toFixed(1)} ms`
  if (ms < 999.5) return `${Math.round(ms)} ms`
  return `${(ms / 1000).toFixed(ms < 9995 ? 2 : ms < 99_950 ? 1 : 0)} s`
}

export function rate(perSecond: number): string {
  return perSecond && perSecond < 9.95 ? perSecond.toFixed(1) : count(Math.round(perSecond))
}

export function clockTime(epochMs: number): string {
  const date = new Date(epochMs)
  return `${date.toTimeString().slice(0, 8)}.${String(date.getMilliseconds()).padStart(3, '0')}`
}
