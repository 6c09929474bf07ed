import { causeFinder } from '../causes.js'
import { errorText } from '../error-text.js'
import { hasRun, waitOf } from '../times.js'
import { button, element, swatch, type Child } from './dom.js'
import { clockTime, count, duration } from './format.js'
import type { Run } from './history.js'
import { nameOf, statusOf } from './labels.js'

const MOST_LISTED = 12

export interface DetailsOwner {
  colourOf(tag: string): string
  select(run: Run | undefined): void
}

/** All about one run: its facts, its error, what led to it and where its work went. */
export function detailsOf(run: Run, runs: readonly Run[], owner: DetailsOwner): Child[] {
  const causeOf = causeFinder(runs)
  const link = (to: Run): HTMLElement => {
    const where = to.thread ?? `from ${to.source}`
    const note = `${where}, ${statusOf(to) === 'ok' ? duration(to.durationMs) : statusOf(to)}`
    const text = element(
      'span',
      {},
      swatch(owner.colourOf(to.tag)),
      nameOf(to),
      ' ',
      element('small', {}, note),
    )
    if (to === run) return element('li', { ariaCurrent: 'true' }, text)
    return element(
      'li',
      {},
      button(text, () => owner.select(to)),
    )
  }
  const others = (title: string, found: Run[]): Child[] => {
    const rest = found.length - MOST_LISTED
    const items = found.slice(0, MOST_LISTED).map(link)
    if (rest > 0) items.push(element('li', 'note', `and ${count(rest)} more`))
    return found.length
      ? section(title, element('ul', { className: 'runs', ariaLabel: title }, ...items))
      : []
  }

  const chain = [run]
  for (let cause; chain.length < MOST_LISTED && (cause = causeOf(chain[0]!));) chain.unshift(cause)
  const chainTitle = 'What led to it'
  const origin = element('li', 'note', originOf(chain[0]!, !!causeOf(chain[0]!)))
  const close = button('×', () => owner.select(undefined), 'Close the details')
  const hasError = run.status === 'failed' || run.error !== undefined
  return [
    element(
      'header',
      {},
      element('h3', {}, run.tag),
      element('span', `badge ${statusOf(run)}`, statusOf(run)),
      close,
    ),
    factsOf(run),
    ...(hasError ? section('Error', element('pre', { tabIndex: 0 }, errorText(run.error))) : []),
    ...section(
      chainTitle,
      element('ol', { className: 'runs chain', ariaLabel: chainTitle }, origin, ...chain.map(link)),
    ),
    ...others(
      'What it sent',
      runs.filter((it) => it.causeId === run.id && causeOf(it) === run),
    ),
    ...others(
      'Other runs of this event',
      runs.filter((it) => it.id === run.id && it !== run),
    ),
  ]
}

function originOf({ causeId, source }: Run, goesOn: boolean): string {
  if (causeId === undefined) return `Sent by ${source}`
  return goesOn
    ? 'Earlier events: choose the first to go on'
    : `Event ${causeId}, whose run is not kept`
}

function section(title: string, content: HTMLElement): Child[] {
  return [element('h4', {}, title), content]
}

function factsOf(run: Run): HTMLElement {
  const { handler, thread } = run
  const facts = [
    ['Handler', handler],
    ['Thread', thread],
    ['Waited', handler === undefined ? undefined : duration(waitOf(run))],
    ['Ran', hasRun(run) ? duration(run.durationMs) : undefined],
    ['Sent', clockTime(run.sentAt)],
    ['Event', `${run.id}, from ${run.source}`],
  ] as const
  const items = facts.flatMap(([name, value]) =>
    value === undefined
      ? []
      : element('div', {}, element('dt', {}, name), element('dd', {}, value)),
  )
  return element('dl', {}, ...items)
}
