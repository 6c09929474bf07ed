import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { chromium } from 'playwright'
import { findBrowser } from '../../.ci/browsers.mjs'

/** With no proxy to be found there, nothing but loopback can be reached. */
const FIREFOX_PREFERENCES = {
  'network.proxy.type': 1,
  'network.proxy.http': '127.0.0.1',
  'network.proxy.http_port': 9,
  'network.proxy.ssl': '127.0.0.1',
  'network.proxy.ssl_port': 9,
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
  'network.dns.disablePrefetch': true,
  'network.trr.mode': 5,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'app.normandy.enabled': false,
  'app.update.auto': false,
  'browser.aboutwelcome.enabled': false,
  'browser.newtabpage.enabled': false,
  'browser.region.update.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.disable_open_during_load': false,
  'dom.max_script_run_time': 0,
  'dom.push.connection.enabled': false,
  'extensions.update.enabled': false,
  'extensions.systemAddon.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'termsofuse.bypassNotification': true,
  'toolkit.telemetry.enabled': false,
}

export function launchChromium(args = []) {
  return chromium.launch({ executablePath: findBrowser('chromium'), args })
}

/**
 * A window whose `newPage()` opens a tab. `browser.newPage()` opens a window for each page, which
 * costs more than most tests. Its first tab stays blank, and keeps it open.
 */
export async function openWindow(browser, options) {
  const context = await browser.newContext(options)
  await context.newPage()
  return context
}

/**
 * Opens an address in Firefox or WebKitGTK, which Playwright cannot drive as Debian builds them.
 * Gives the function that closes the browser.
 */
export function openBrowser(engine, url) {
  const path = findBrowser(engine)
  if (!path) throw new Error(`No ${engine} was found. Run: node .ci/browsers.mjs ${engine}`)
  const home = mkdtempSync(join(tmpdir(), `threadbus-${engine}-`))
  const preferences = Object.entries(FIREFOX_PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`,
  )
  writeFileSync(join(home, 'user.js'), preferences.join(''))
  const [command, ...args] =
    engine === 'firefox'
      ? [path, '--headless', '--no-remote', '--profile', home, url]
      : [
          'xvfb-run',
          '--auto-servernum',
          path,
          '--javascript-can-open-windows-automatically=true',
          url,
        ]
  // A process group of its own, so that closing it also ends its helpers and the X server.
  const env = { ...process.env, HOME: home }
  const child = spawn(command, args, { env, detached: true, stdio: 'ignore' })
  const exited = once(child, 'exit')
  const kill = () => child.exitCode === null && !child.signalCode && process.kill(-child.pid)
  process.once('exit', kill)
  return async () => {
    process.off('exit', kill)
    kill()
    await exited
    rmSync(home, { recursive: true, force: true, maxRetries: 10 })
  }
}
