// Finds the browsers that the tests use. Run as a script, it installs those that are named and missing.
import { existsSync, readdirSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { chromium } from 'playwright'
import { attempt, fail } from './shell.mjs'

function onPath(...names) {
  const folders = (process.env.PATH ?? '').split(delimiter)
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync)
}

function miniBrowser() {
  const inside = (folder) =>
    existsSync(folder) ? readdirSync(folder).map((name) => join(folder, name)) : []
  const libraries = ['/usr/libexec', ...inside('/usr/lib').filter((it) => it.endsWith('-gnu'))]
  const folders = libraries.flatMap(inside).filter((folder) => folder.includes('webkit2gtk'))
  return folders.map((folder) => join(folder, 'MiniBrowser')).find(existsSync)
}

const engines = {
  chromium: {
    setting: 'THREADBUS_CHROMIUM',
    packages: ['chromium'],
    find: () =>
      onPath('chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable') ??
      [chromium.executablePath()].find(existsSync),
    download: ['node_modules/playwright/cli.js', 'install', 'chromium', '--no-shell'],
  },
  firefox: {
    setting: 'THREADBUS_FIREFOX',
    packages: ['firefox-esr'],
    find: () => onPath('firefox-esr', 'firefox'),
  },
  webkit: {
    setting: 'THREADBUS_WEBKIT',
    packages: ['webkit2gtk-driver', 'xvfb', 'xauth'],
    find: () => onPath('xvfb-run') && onPath('xauth') && miniBrowser(),
  },
}

/** The path of an engine's browser: from its setting, the PATH or Playwright's own. */
export function findBrowser(name) {
  const { setting, find } = engines[name]
  const chosen = process.env[setting]
  if (chosen && !existsSync(chosen)) fail(`${setting} is "${chosen}", which does not exist.`)
  return chosen || find()
}

function ensureBrowser(name) {
  const { setting, packages, download } = engines[name]
  if (findBrowser(name)) return
  if (download && attempt(process.execPath, download, { timeout: 300_000 })) return
  if (process.getuid?.() === 0 && onPath('apt-get')) {
    const env = { ...process.env, DEBIAN_FRONTEND: 'noninteractive' }
    attempt('apt-get', ['update', '-qq'], { env })
    attempt('apt-get', ['install', '-y', '-qq', ...packages], { env })
  }
  if (findBrowser(name)) return
  const ways = [
    ...(download ? ['npx playwright install --with-deps chromium'] : []),
    `sudo apt-get install ${packages.join(' ')}`,
    `export ${setting}=/path/to/the/browser`,
  ]
  fail(`No ${name} was found. Run one of these, then try again:\n  ${ways.join('\n  ')}`)
}

if (process.argv[1] === fileURLToPath(import.meta.url)) process.argv.slice(2).forEach(ensureBrowser)
