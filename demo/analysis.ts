import type { Bus } from 'threadbus'
import { lab, type Progress } from './events.js'
import { addHandlers } from './handlers.js'
import type { Picture } from './picture.js'
import { startPool } from './pool.js'
import { Cards } from './ui/cards.js'
import { startComparison } from './ui/comparison.js'
import { byId, milliseconds, showProblem } from './ui/dom.js'
import { startFrameMeter } from './ui/frame-meter.js'
import edgesUrl from './wasm/edges.wasm?url'

/** The slowest handler, and so the one with a middle to be killed in. */
const VICTIM = 'paint'

const chosenMode = (): HTMLInputElement => byId('modes').querySelector('input:checked')!
const labelOf = ({ labels }: HTMLInputElement): string => labels![0]!.textContent.trim()
const nextPaint = (): Promise<unknown> =>
  new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))

/** Sends a picture to the five handlers, in the chosen way. Gives a setter for the picture. */
export async function startAnalysis(bus: Bus): Promise<(picture: Picture) => void> {
  const cards = new Cards()
  const resetFrameMeter = startFrameMeter()
  const compare = startComparison([...byId('modes').querySelectorAll('input')].map(labelOf))
  const edges = await WebAssembly.compile(await (await fetch(edgesUrl)).arrayBuffer())
  // The same handlers on the page, in a scope of their own, so that one inspector sees all three modes.
  const page = bus.scope()
  await addHandlers(page, edges, { keepsEvent: true })
  const kill = await startPool(bus, edges)

  const threadOf = new Map<string, string>()
  cards.listenTo(bus)
  bus.on(lab.began, (handler, { source }) => void threadOf.set(handler, source), { name: 'note' })

  const analyze = async (picture: Picture, isDoomed: boolean): Promise<void> => {
    const [mode, label] = [chosenMode().value, labelOf(chosenMode())]
    const onProgress = (progress: Progress): void => {
      cards.progress(progress)
      if (isDoomed && progress.handler === VICTIM && progress.done > 0.3)
        kill(threadOf.get(VICTIM)!)
    }
    byId('status').textContent = `${label}: running…`
    cards.reset()
    await nextPaint()
    resetFrameMeter()
    const start = performance.now()
    const send = { main: page.dispatchParallel, serial: bus.dispatch }[mode] ?? bus.dispatchParallel
    const { outcomes, errors } = await send(lab.analyze, picture, { onProgress })
    for (const outcome of outcomes) cards.conclude(outcome)
    const ms = performance.now() - start
    if (!errors.length) compare(label, ms)
    const failures = errors.map((error) => ` ${(error as Error).message}`).join('')
    const finished = `${outcomes.length - errors.length} of ${outcomes.length} handlers finished`
    byId('status').textContent = `${label}: ${finished} in ${milliseconds(ms)}.${failures}`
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
      await analyze(picture, wish.isDoomed).catch(showProblem)
    }
    isRunning = false
  }
  byId('modes').addEventListener('change', () => run())
  byId('run').addEventListener('click', () => run())
  byId('kill').addEventListener('click', () => {
    if (chosenMode().value === 'main')
      byId('modes').querySelector<HTMLInputElement>('[value=parallel]')!.checked = true
    void run(true)
  })
  return (next) => {
    picture = next
    void run()
  }
}
