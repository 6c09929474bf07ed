import { BusError, type Bus } from 'threadbus'
import { lab } from './events.js'
import type { Picture } from './picture.js'
import { byId, show } from './ui/dom.js'
import { clearProblem, showProblem } from './ui/problems.js'

export const PREVIEW_SIDE = 640

/** A slider whose every move asks for a blur, and supersedes the one before. Gives a setter for its picture. */
export function startPreview(
  bus: Bus,
  workerReady: () => Promise<void>,
): (picture: Picture) => void {
  const slider = byId<HTMLInputElement>('radius')
  const counts = { sent: 0, superseded: 0, shown: 0 }
  let picture: Picture | undefined

  const refresh = async (): Promise<void> => {
    if (!picture) return
    counts.sent++
    try {
      const job = { picture, radius: slider.valueAsNumber }
      await workerReady()
      show(byId('preview'), await bus.request(lab.preview, job, { supersede: 'preview' }))
      counts.shown++
      clearProblem('preview-problem')
    } catch (error) {
      if (error instanceof BusError && error.code === 'SUPERSEDED') counts.superseded++
      else showProblem(error, 'preview-problem')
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
