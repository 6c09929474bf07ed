import type { Metrics } from '../../bus/types.js'
import { Ring } from '../ring.js'
import type { Span } from '../span.js'
import { hasRun, waitOf } from '../times.js'

const SAMPLES = 1000
const MOST_TAGS = 300
const RATE_WINDOW_MS = 2000

type Percentiles = readonly [median: number | undefined, p95: number | undefined]

/** One row of the table of events. */
export interface EventFigures {
  tag: string
  sent: number
  perSecond: number
  waiting: Percentiles
  running: Percentiles
  failed: number
  /** Cancelled, dropped, blocked or unhandled. */
  unfinished: number
}

class Samples {
  readonly #ring = new Ring<number>(SAMPLES)
  #percentiles: Percentiles | undefined

  add(ms: number): void {
    this.#ring.add(ms)
    this.#percentiles = undefined
  }

  /** By nearest rank, so each is a time that was really seen. */
  percentiles(): Percentiles {
    if (this.#percentiles) return this.#percentiles
    const sorted = new Float64Array(this.#ring.toArray()).sort()
    const at = (percent: number): number | undefined =>
      sorted[Math.ceil((percent * sorted.length) / 100) - 1]
    return (this.#percentiles = [at(50), at(95)])
  }
}

interface Tally {
  waiting: Samples
  running: Samples
  failed: number
  unfinished: number
}

interface Reading {
  at: number
  events: Metrics['events']
}

/** Figures by tag since it was made. They do not depend on which spans are still kept. */
export class EventStats {
  readonly #tallies = new Map<string, Tally>()
  readonly #first: Reading
  readonly #readings: Reading[]

  constructor(at: number, { events }: Metrics) {
    this.#first = { at, events }
    this.#readings = [this.#first]
  }

  /** A run that hangs never ends, and its event is the one that a user looks for. */
  start({ tag }: Pick<Span, 'tag'>): void {
    this.#tallyOf(tag)
  }

  add(span: Span): void {
    const tally = this.#tallyOf(span.tag)
    if (span.handler !== undefined) tally.waiting.add(waitOf(span))
    if (hasRun(span)) tally.running.add(span.durationMs)
    if (span.status === 'failed') tally.failed++
    else if (span.status !== 'ok') tally.unfinished++
  }

  /** Rates come from the bus's own counts, because an event has a span for each of its handlers. */
  read(at: number, { events }: Metrics): void {
    const readings = this.#readings
    readings.push({ at, events })
    while (readings[1]!.at <= at - RATE_WINDOW_MS) readings.shift()
  }

  figures(): EventFigures[] {
    const [oldest, latest] = [this.#readings[0]!, this.#readings.at(-1)!]
    const sentSince = ({ events }: Reading, tag: string): number =>
      (latest.events[tag]?.dispatched ?? 0) - (events[tag]?.dispatched ?? 0)
    const seconds = Math.max(1, (latest.at - oldest.at) / 1000)
    return Array.from(this.#tallies, ([tag, { waiting, running, failed, unfinished }]) => ({
      tag,
      sent: sentSince(this.#first, tag),
      perSecond: sentSince(oldest, tag) / seconds,
      waiting: waiting.percentiles(),
      running: running.percentiles(),
      failed,
      unfinished,
    })).sort((a, b) => (a.tag < b.tag ? -1 : 1))
  }

  #tallyOf(tag: string): Tally {
    const tallies = this.#tallies
    const known = tallies.get(tag)
    if (known) return known
    // Only an app that makes up tags as it runs has so many, and then the oldest matter least.
    if (tallies.size === MOST_TAGS) tallies.delete(tallies.keys().next().value!)
    const tally = { waiting: new Samples(), running: new Samples(), failed: 0, unfinished: 0 }
    tallies.set(tag, tally)
    return tally
  }
}
