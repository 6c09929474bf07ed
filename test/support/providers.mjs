import { defineBrowserProvider } from '@vitest/browser'
import { playwright } from '@vitest/browser-playwright'
import { findBrowser } from '../../.ci/browsers.mjs'
import { openBrowser } from './open-browser.mjs'

function providerFor(engine) {
  if (engine === 'chromium') {
    return playwright({ launchOptions: { executablePath: findBrowser(engine) } })
  }
  const closers = []
  return defineBrowserProvider({
    name: engine,
    providerFactory: () => ({
      name: engine,
      // Each page gets a browser of its own, so that none is in the background.
      supportsParallelism: true,
      getCommandsContext: () => ({}),
      openPage: async (_session, url) => void closers.push(openBrowser(engine, url)),
      close: async () => void (await Promise.all(closers.splice(0).map((close) => close()))),
    }),
  })
}

/** Vitest's option `browser`, for a project that runs in this engine. */
export const browserOptionsOf = (engine) => ({
  enabled: true,
  headless: true,
  ui: false,
  screenshotFailures: false,
  provider: providerFor(engine),
  instances: [{ browser: engine }],
})
