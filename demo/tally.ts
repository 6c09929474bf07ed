import { connectionOf, remote, wrap, type Client } from 'threadbus/direct'
import { viaTabs } from 'threadbus/transports'
import type { Tally, TallyService } from './tally.worker.js'
import { byId, element } from './ui/dom.js'

/** The card whose count lives in one worker for all the tabs of this page. */
export function startTally(): void {
  const button = byId<HTMLButtonElement>('tally-add')
  const say = (text: string): void => void (byId('tally-status').textContent = text)
  if (!navigator.locks) {
    button.disabled = true
    return say('Tabs cannot share a worker here. That needs Web Locks, so use https or localhost.')
  }
  const name = `Tab ${Math.random().toString(36).slice(2, 5).toUpperCase()}`
  let seen = 0

  function show({ count, tabs, leader }: Tally): void {
    const chipOf = (tab: string): HTMLElement =>
      element('li', tab === leader ? 'leader' : '', tab === name ? `${tab} (this one)` : tab)
    seen = count
    byId('tally-count').textContent = String(count)
    byId('tally-tabs').replaceChildren(...tabs.map(chipOf))
    if (leader !== name) say(`${leader} leads. Close it, and the count lives on.`)
    else if (tabs.length > 1) say('This tab leads. Close it, and another takes over.')
    else say('This tab leads. Open another to share its worker.')
  }

  function onError(): void {
    // Any other failure is a change of leader, which the next tally tells of.
    if (connectionOf(tally).state !== 'failed') return
    byId('tally-tabs').replaceChildren()
    say('The shared worker could not be started. Press +1 to try again.')
  }

  const createWorker = (): Worker =>
    new Worker(new URL('./tally.worker.ts', import.meta.url), { type: 'module', name })
  const connect = (): Client<TallyService> =>
    wrap<TallyService>(viaTabs('tally', createWorker), {
      onConnect: (it) => it.join(name, seen, remote(show)),
      onError,
    })
  let tally = connect()

  button.addEventListener('click', () => {
    if (connectionOf(tally).state === 'failed') tally = connect()
    tally.add().catch(onError)
  })
}
