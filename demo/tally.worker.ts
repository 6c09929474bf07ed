import { currentContext, expose } from 'threadbus/direct'
import { fromTabs } from 'threadbus/transports'

export interface Tally {
  count: number
  tabs: string[]
  leader: string
}

type Watcher = (tally: Tally) => void

const watchers = new Map<Watcher, string>()
let count = 0

function tellAll(): void {
  const tally = { count, tabs: [...watchers.values()].sort(), leader: self.name }
  for (const watcher of watchers.keys()) watcher(tally)
}

const service = {
  /** A new worker knows nothing, so each tab brings the last count that it saw. */
  join(tab: string, seen: number, watcher: Watcher): void {
    count = Math.max(count, seen)
    watchers.set(watcher, tab)
    currentContext().connection.signal.addEventListener('abort', () => {
      watchers.delete(watcher)
      tellAll()
    })
    tellAll()
  },
  add(): void {
    count++
    tellAll()
  },
}
export type TallyService = typeof service

expose(service, { accept: fromTabs() })
