import type { Run } from './history.js'
import type { Lane } from './layout.js'
import type { ViewState } from './view-state.js'

export const KEYS_HELP =
  'Arrows choose a run, F a failure. Shift+arrows move. + and − zoom, 0 fits, Space pauses.'

const PAN_SHARE = 0.2

/** Does what a key means on the timeline, and says whether it meant anything. */
export function pressKey(event: KeyboardEvent, state: ViewState, lanes: readonly Lane[]): boolean {
  if (event.ctrlKey || event.metaKey || event.altKey) return false
  const { key, shiftKey } = event
  const step = key === 'ArrowLeft' || key === 'ArrowUp' ? -1 : 1
  const choose = (find: (runs: readonly Run[], from: Run) => Run | undefined): void => {
    const { runs } = state.frame()
    const run = state.selected
      ? find(runs, state.selected)
      : (state.runsInView().at(-1) ?? runs.at(-1))
    if (run) state.select(run)
  }
  switch (key) {
    case 'ArrowLeft':
    case 'ArrowRight':
      if (shiftKey) state.pan(step * PAN_SHARE)
      else choose((runs, from) => besideInLane(runs, from, step))
      break
    case 'ArrowUp':
    case 'ArrowDown':
      // Only among those that show, since a change of lane must not move the view in time.
      choose((_, from) => inNextLane(state.runsInView(), from, step, lanes))
      break
    case 'Home':
      state.select(state.frame().runs[0])
      break
    case 'End':
      state.select(state.frame().runs.at(-1))
      break
    case 'f':
    case 'F':
      selectFailure(state)
      break
    case '+':
    case '=':
      state.zoom(2)
      break
    case '-':
      state.zoom(1 / 2)
      break
    case '0':
      state.fit()
      break
    case ' ':
      state.togglePause()
      break
    default:
      return false
  }
  return true
}

/** Chooses the latest failure, of one tag or of any; and when asked again, the one before. */
export function selectFailure(state: ViewState, tag?: string): void {
  const { runs } = state.frame()
  const failures = runs.filter((run) => run.status === 'failed' && (tag ?? run.tag) === run.tag)
  const at = state.selected ? failures.indexOf(state.selected) : -1
  if (failures.length) state.select(failures.at(Math.max(at, 0) - 1))
}

function besideInLane(runs: readonly Run[], from: Run, step: number): Run | undefined {
  const lane = runs.filter(({ thread }) => thread === from.thread)
  const at = lane.indexOf(from)
  // The filter may have hidden it since it was chosen.
  return at < 0 ? nearest(runs, from) : lane[at + step]
}

function inNextLane(
  runs: readonly Run[],
  from: Run,
  step: number,
  lanes: readonly Lane[],
): Run | undefined {
  const used = new Set(runs.map(({ thread }) => thread)).add(from.thread)
  const order = [...new Set([...lanes.map(({ thread }) => thread), ...used])].filter((it) =>
    used.has(it),
  )
  const at = order.indexOf(from.thread) + step
  if (at < 0 || at === order.length) return undefined
  return nearest(
    runs.filter(({ thread }) => thread === order[at]),
    from,
  )
}

function nearest(runs: readonly Run[], { startedAt }: Run): Run | undefined {
  const distance = (run: Run): number => Math.abs(run.startedAt - startedAt)
  return runs.reduce((best, run) => (distance(run) < distance(best!) ? run : best), runs[0])
}
