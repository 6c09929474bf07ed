import type { Bus } from '../bus/types.js'
import { check, checkObject } from '../base/checks.js'
import { disposable } from '../core/handlers/messenger.js'
import type { Unsubscribe } from '../core/events/types.js'
import { dock } from './panel/dock.js'
import { Panel } from './panel/panel.js'
import { Recorder } from './panel/recorder.js'
import { STYLES } from './panel/styles.js'

/** Options of `inspect`. */
export interface InspectOptions {
  /** The element to append the panel to. By default, the panel docks to the window's lower edge. */
  // Not `Element`, so that these declarations compile in a program with no DOM types.
  target?: { readonly nodeType: number; append(node: never): void }
}

/**
 * Shows a live panel for a bus, with a timeline of its threads, figures for each event, and the
 * details of each handler's run. Returns a function that removes the panel.
 * @example const remove = inspect(bus)
 */
export function inspect(bus: Bus, options: InspectOptions = {}): Unsubscribe {
  checkObject('options', options)
  if (typeof document === 'undefined') {
    throw new TypeError('threadbus: inspect() needs a document. Without one, use trace()')
  }
  const target = options.target as Element | undefined
  const isParent = target?.ownerDocument?.defaultView && typeof target.append === 'function'
  check(target === undefined || isParent, 'target', 'an element', target)
  const recorder = new Recorder(bus)

  // A style sheet serves only the document that made it, which may be a frame's or a pop-up's.
  const owner = target?.ownerDocument ?? document
  const view = owner.defaultView!
  const host = owner.createElement('threadbus-inspector')
  const shadow = host.attachShadow({ mode: 'open' })
  // Unlike a style element, a constructed sheet needs no exception in a content security policy.
  const sheet = new view.CSSStyleSheet()
  sheet.replaceSync(STYLES)
  shadow.adoptedStyleSheets = [sheet]
  // Typing in the panel must not set off the app's shortcuts.
  for (const type of ['keydown', 'keypress', 'keyup'])
    host.addEventListener(type, (event) => event.stopPropagation())

  const panel = new Panel(recorder, view)
  shadow.append(...(target ? [panel.root] : dock(panel.root, panel.toolbar, view)))
  ;(target ?? owner.body ?? owner.documentElement).append(host)
  return disposable(() => {
    recorder.stop()
    panel.stop()
    host.remove()
  })
}
