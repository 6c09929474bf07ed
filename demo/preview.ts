import { BusError, type Bus } from 'threadbus'
import { lab } from './events.js'
import type { Picture } from './picture.js'
import { byId, show, showProblem } from './ui/dom.js'

export const PREVIEW_SIDE = 640

/** A slider whose every move asks for a blur, and supersedes the one before. Gives a setter for its picture. */
export function startPreview(bus: Bus): (picture: Picture) => void {
  bus.spawn(() => new Worker(new URL('./preview.worker.ts', import.meta.url), { type: 'module' }), {
    name: 'preview',
    events: [lab.preview, lab.sketch],
  })
  const slider = byId<HTMLInputElement>('radius')
  const counts = { sent: 0, superseded: 0, shown: 0 }
  let picture: Picture | undefined

  const refresh = async (): Promise<void> => {
    if (!picture) return
    counts.sent++
    try {
      const job = { picture, radius: slider.valueAsNumber }
      show(byId('preview'), await bus.request(lab.preview, job, { supersede: 'preview' }))
      counts.shown++
    } catch (error) {
      if (error instanceof BusError && error.code === 'SUPERSEDED') counts.superseded++
      else showProblem(error)
    }
    const { sent, superseded, shown } = counts
    byId('preview-counts').textContent = `${sent} sent, ${superseded} superseded, ${shown} shown`
  }
  slider.addEventListener('input', refresh)
  return (next) => {
    picture = next
    void refresh()
  }
}
