import type { Bus } from 'threadbus'
import { loadEdges } from './edges-module.js'
import { lab, type Progress } from './events.js'
import { addHandlers } from './handlers.js'
import type { Picture } from './picture.js'
import { createPool, type Pool } from './pool.js'
import { Cards } from './ui/cards.js'
import { Comparison } from './ui/comparison.js'
import { byId, milliseconds } from './ui/dom.js'
import { startFrameMeter } from './ui/frame-meter.js'
import { clearProblem, showProblem } from './ui/problems.js'

/** The slowest handler, and so the one with a middle to be killed in. */
const VICTIM = 'paint'
/** A restart whose script gets no answer would hold up this run, and so every later one. */
const TIMEOUT_MS = 30_000

const chosenMode = (): HTMLInputElement => byId('modes').querySelector('input:checked')!
const labelOf = ({ labels }: HTMLInputElement): string => labels![0]!.textContent.trim()
const nextPaint = (): Promise<unknown> =>
  new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))

/** Sends a picture to the five handlers, in the chosen way. Gives a setter for the picture. */
export function startAnalysis(bus: Bus): (picture: Picture) => void {
  const cards = new Cards()
  const resetFrameMeter = startFrameMeter()
  const comparison = new Comparison([...byId('modes').querySelectorAll('input')].map(labelOf))
  // The same handlers on the page, in a scope of their own, so that one inspector sees all three modes.
  const page = bus.scope()
  /** Unset until a load succeeds, so that the next run tries again. */
  let loaded: Pool | undefined
  const load = async (): Promise<Pool> => {
    const edges = await loadEdges()
    page.clear()
    await addHandlers(page, edges, { keepsEvent: true })
    return createPool(bus, edges)
  }

  const threadOf = new Map<string, string>()
  cards.listenTo(bus)
  bus.on(lab.began, (handler, { source }) => void threadOf.set(handler, source), { name: 'note' })

  const analyze = async (picture: Picture, isDoomed: boolean): Promise<void> => {
    const [mode, label] = [chosenMode().value, labelOf(chosenMode())]
    const onProgress = (progress: Progress): void => {
      cards.progress(progress)
      if (isDoomed && progress.handler === VICTIM && progress.done > 0.3)
        pool.kill(threadOf.get(VICTIM)!)
    }
    const record = comparison.begin(label)
    clearProblem()
    cards.reset()
    byId('status').textContent = `${label}: starting…`
    const pool = (loaded ??= await load())
    if (mode !== 'main') await pool.ready()
    byId('status').textContent = `${label}: running…`
    await nextPaint()
    resetFrameMeter()
    const start = performance.now()
    const send = { main: page.dispatchParallel, serial: bus.dispatch }[mode] ?? bus.dispatchParallel
    const { outcomes, errors } = await send(lab.analyze, picture, {
      onProgress,
      timeout: TIMEOUT_MS,
    })
    for (const outcome of outcomes) cards.conclude(outcome)
    const ms = performance.now() - start
    if (!errors.length) record(ms)
    const failures = errors.map((error) => ` ${(error as Error).message}`).join('')
    const finished = `${outcomes.length - errors.length} of ${outcomes.length} handlers finished`
    byId('status').textContent = `${label}: ${finished} in ${milliseconds(ms)}.${failures}`
  }

  const giveUp = (problem: unknown): void => {
    cards.abandon()
    byId('status').textContent = 'The run failed. Press “Run again” to retry.'
    showProblem(problem)
  }

  let picture: Picture
  let wanted: { isDoomed: boolean } | undefined
  let isRunning = false
  /** One run at a time, so that their figures do not disturb each other. The latest wish is kept. */
  const run = async (isDoomed = false): Promise<void> => {
    wanted = { isDoomed }
    if (isRunning) return
    isRunning = true
    for (let wish: typeof wanted | undefined; (wish = wanted);) {
      wanted = undefined
      await analyze(picture, wish.isDoomed).catch(giveUp)
    }
    isRunning = false
  }
  byId('modes').addEventListener('change', () => run())
  byId('busy').addEventListener('change', () => comparison.reset())
  byId('run').addEventListener('click', () => run())
  byId('kill').addEventListener('click', () => {
    if (chosenMode().value === 'main')
      byId('modes').querySelector<HTMLInputElement>('[value=parallel]')!.checked = true
    void run(true)
  })
  return (next) => {
    picture = next
    comparison.reset()
    void run()
  }
}
