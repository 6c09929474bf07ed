import { button, element, setChildren, setText, swatch, type Child } from './dom.js'
import type { EventFigures } from './event-stats.js'
import { count, duration, rate } from './format.js'
import type { HostFigures } from './recorder.js'

/** A row that stays in the page while its figures change, so that it can keep the focus. */
interface Row {
  root: HTMLElement
  fields: HTMLElement[]
}

interface Item {
  key: string
  create(): Row
  texts: string[]
}

class Table {
  readonly root: HTMLElement
  readonly #body = element('tbody')
  readonly #empty: HTMLElement
  #rows = new Map<string, Row>()

  constructor(name: string, headings: HTMLElement[], empty: string) {
    const head = element('thead', {}, element('tr', {}, ...headings))
    const table = element('table', { ariaLabel: name }, head, this.#body)
    this.#empty = element('p', 'note', empty)
    this.root = element('div', name.toLowerCase(), table, this.#empty)
  }

  show(items: Item[]): void {
    const rows = new Map<string, Row>()
    for (const { key, create, texts } of items) {
      const row = this.#rows.get(key) ?? create()
      rows.set(key, row)
      row.fields.forEach((field, at) => {
        setText(field, texts[at]!)
        field.dataset.value = texts[at]!
        if ('disabled' in field) field.disabled = texts[at] === '0'
      })
    }
    this.#rows = rows
    setChildren(
      this.#body,
      Array.from(rows.values(), ({ root }) => root),
    )
    this.#empty.hidden = rows.size > 0
  }
}

function heading(text: string, title: string, below?: string): HTMLElement {
  const lower: Child[] = below ? [' ', element('small', {}, below)] : []
  return element('th', { scope: 'col', title }, text, ...lower)
}

const cells = (length: number): HTMLElement[] => Array.from({ length }, () => element('td'))

export interface EventsOwner {
  colourOf(tag: string): string
  toggleFilter(tag: string): void
  showFailure(tag: string): void
}

export function eventsTable(owner: EventsOwner): {
  root: HTMLElement
  show(events: EventFigures[]): void
} {
  const latest = 'Over the latest 1,000 runs'
  const headings = [
    heading('Event', 'Choose one to filter by it'),
    heading('Sent', 'Since the panel was opened or cleared', 'in all'),
    heading('Rate', 'Over the last two seconds', 'per s'),
    ...['Wait', 'Run'].flatMap((text) => [
      heading(text, latest, 'median'),
      heading(text, latest, '95th'),
    ]),
    heading('Failed', 'Choose a number to see the latest failure', 'runs'),
    heading('Other', 'Cancelled, dropped, blocked or unhandled', 'ends'),
  ]
  const table = new Table('Events', headings, 'No events to show.')
  const create = (tag: string): Row => {
    const name = button(swatch(owner.colourOf(tag)), () => owner.toggleFilter(tag))
    name.append(tag)
    const failed = button('', () => owner.showFailure(tag))
    failed.className = 'failures'
    failed.title = 'Show the latest failure'
    const [figures, other] = [cells(6), element('td')]
    const root = element(
      'tr',
      {},
      element('th', { scope: 'row' }, name),
      ...figures,
      element('td', {}, failed),
      other,
    )
    return { root, fields: [...figures, failed, other] }
  }
  const show = (events: EventFigures[]): void =>
    table.show(
      events.map(({ tag, sent, perSecond, waiting, running, failed, unfinished }) => ({
        key: tag,
        create: () => create(tag),
        texts: [
          count(sent),
          rate(perSecond),
          ...[...waiting, ...running].map(duration),
          count(failed),
          count(unfinished),
        ],
      })),
    )
  return { root: table.root, show }
}

export function hostsTable(): { root: HTMLElement; show(hosts: HostFigures): void } {
  const headings = [
    heading('Host', 'Each host, and then its threads'),
    heading('State', 'The state of the thread'),
    heading('Given', 'Runs that the thread has been given and has not finished'),
    heading('Done', 'Runs that it has finished'),
    heading('Restarts', 'How often it was replaced'),
  ]
  const table = new Table('Hosts', headings, 'No workers.')
  const create = (name: string, className: string, fields: HTMLElement[]): Row => ({
    root: element('tr', className, element('th', { scope: 'row' }, name), ...fields),
    fields,
  })
  const hostItem = (name: string, text: string): Item => ({
    key: `host ${name}`,
    create: () => create(name, 'host', [element('td', { colSpan: 4 })]),
    texts: [text],
  })
  const show = ({ threads, queues }: HostFigures): void => {
    const items = [...queues].flatMap(([host, queued]) => {
      const own = threads.filter((it) => it.host === host)
      const size = own.length === 1 ? '1 thread' : `${own.length} threads`
      return [
        hostItem(host, `${size}, ${count(queued)} queued`),
        ...own.map(({ name, state, inFlight, completed, restarts }) => ({
          key: `thread ${name}`,
          create: () => create(name, 'thread', [element('td', 'state'), ...cells(3)]),
          texts: [state, ...[inFlight, completed, restarts].map(count)],
        })),
      ]
    })
    table.show(items)
  }
  return { root: table.root, show }
}
