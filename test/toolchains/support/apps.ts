import { execFile, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, inject, onTestFinished } from 'vitest'
import { appEnv, createApp } from '../../package/install.ts'
import { launchChromium } from '../../support/open-browser.mjs'
import { writeFiles } from '../../support/typecheck.mjs'

const { folder, tarball } = inject('workspace')

export const bin = (name) => join(folder, 'node_modules/.bin', name)

/** The README's example with the packed package, these files, and those of some folders of `fixtures`. */
export function newApp(name, files, ...fixtures) {
  const app = createApp(join(folder, name), tarball)
  writeFiles(app, files)
  for (const each of fixtures)
    cpSync(join(import.meta.dirname, '../fixtures', each), app, { recursive: true })
  return app
}

/** Runs a command, which must end by itself. Gives its exit code and all that it printed. */
export function execute(cwd, [command, ...args], { env, timeout = 150_000 } = {}) {
  const options = {
    cwd,
    env: { ...appEnv, ...env },
    timeout,
    killSignal: 'SIGKILL',
    maxBuffer: 1e8,
  }
  return new Promise((resolve) =>
    execFile(command, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, output: stdout + stderr }),
    ),
  )
}

/** Starts a server on loopback, which ends with the test. Gives the address that it prints. */
export function startServer(cwd, [command, ...args]) {
  const child = spawn(command, args, { cwd, env: appEnv })
  const exited = once(child, 'exit')
  onTestFinished(async () => void (child.kill(), await exited))
  let output = ''
  return new Promise((resolve, reject) => {
    const read = (text) => {
      const [url] = /http:\/\/127\.0\.0\.1:\d+(?=\D)/.exec((output += text)) ?? []
      if (url) resolve(url)
    }
    for (const stream of [child.stdout, child.stderr]) stream.on('data', read)
    void exited.then(() => reject(new Error(output)))
  })
}

/** A page in a browser that ends with the test, and all that has gone wrong in it. */
export async function openPage(url) {
  const browser = await launchChromium()
  onTestFinished(() => browser.close())
  return openTab(await browser.newContext(), url)
}

async function openTab(context, url) {
  const page = await context.newPage()
  const problems = []
  page.on('pageerror', (error) => problems.push(error.message))
  page.on('console', (it) => {
    if (/error|warning/.test(it.type()) && !/favicon/.test(it.location().url))
      problems.push(it.text())
  })
  await page.goto(url)
  const shows = (selector, text) =>
    expect.poll(() => page.locator(selector).allTextContents().catch(String)).toEqual([text])
  return { page, problems, shows, openTab: () => openTab(context, url) }
}
