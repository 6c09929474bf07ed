import { createApp } from '../../fixtures/tabs/app.js'
import { keepWriting } from './writer.js'

// What a page logs while it unloads may never reach the driver, so it is stored.
const keep = (problem) =>
  localStorage.setItem(`problem ${Math.random()}`, String(problem?.message ?? problem))
console.error = (...parts) => keep(parts.join(' '))
addEventListener('error', keep)
addEventListener('unhandledrejection', ({ reason }) => keep(reason))
addEventListener('pageshow', ({ persisted }) => (globalThis.wasCached = persisted))

const options = JSON.parse(new URLSearchParams(location.search).get('options'))
globalThis.start = () => {
  const app = (globalThis.app = createApp(options, keep))
  if (options.writes) keepWriting(app, options.writes)
}
if (!options.isHeld) globalThis.start()
