import type { Bus, Scope } from 'threadbus'
import { counter } from '../events.js'
import { element } from './dom.js'

export interface CounterTree {
  name: string
  children?: CounterTree[]
}

/** A widget with a scope of its own, nested as its element is. */
export function createCounter(
  parent: Bus | Scope,
  { name, children = [] }: CounterTree,
): HTMLElement {
  const scope = parent.scope()
  const [count, cheers] = [element('output', 'count', '0'), element('output', 'cheers', '0')]
  const addOne = (output: HTMLOutputElement): void => {
    output.value = String(Number(output.value) + 1)
  }
  scope.on(counter.increment, (_, { stop }) => {
    addOne(count)
    stop()
  })
  scope.on(counter.cheer, () => addOne(cheers))

  const control = (label: string, send: () => void, output: HTMLOutputElement): HTMLElement => {
    const button = Object.assign(element('button', '', label), { ariaLabel: `${label} ${name}` })
    button.addEventListener('click', send)
    return element('span', '', button, output)
  }
  const head = element(
    'div',
    'head',
    element('b', '', name),
    control('+1', () => scope.emit(counter.increment), count),
    control('Cheer', () => scope.emit(counter.cheer), cheers),
  )
  return element('div', 'counter', head, ...children.map((child) => createCounter(scope, child)))
}
