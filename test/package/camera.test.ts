// A camera has only a few frames to lend, so one that stays open anywhere soon freezes it.
import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { root } from '../../.ci/shell.mjs'
import { launchChromium } from '../support/open-browser.mjs'
import { serve } from '../support/serve.mjs'
import { writeFiles } from '../support/typecheck.mjs'

const FRAMES = 40

const files = {
  'index.html': '<!doctype html><title>camera</title><script type="module" src="main.js"></script>',
  'events.js': `import { defineEvents, eventType } from './dist/worker.js'
    export const video = defineEvents('video', { frame: eventType() })`,
  'worker.js': `import { createRegistry } from './dist/worker.js'
    import { video } from './events.js'
    const registry = createRegistry()
    registry.on(video.frame, (frame) => {
      for (const end = Date.now() + 3; Date.now() < end; );
      frame.close()
    })
    registry.serve()`,
  'main.js': `import { createBus } from './dist/index.js'
    import { video } from './events.js'
    globalThis.film = async (count, copies, hostOptions, options) => {
      const bus = createBus()
      await bus.spawn(() => new Worker('worker.js', { type: 'module' }), hostOptions).ready
      const [track] = (await navigator.mediaDevices.getUserMedia({ video: true })).getTracks()
      for await (const frame of new MediaStreamTrackProcessor({ track }).readable) {
        for (let copy = 0; copy < copies; copy++) bus.emit(video.frame, frame, options)
        frame.close()
        if (!--count) break
      }
      await bus.close()
      return bus.metrics().events['video.frame']
    }`,
}

test.each([
  ['handled', 1, {}, {}],
  ['superseded', 8, {}, { supersede: 'frame' }],
  ['dropped', 8, { maxQueued: 2, overflow: 'drop-oldest' }, {}],
])(
  'a camera keeps running when its frames are %s',
  { timeout: 60_000 },
  async (_, copies, ...options) => {
    const folder = join(root, '.cache/camera')
    cpSync(join(root, 'dist'), join(folder, 'dist'), { recursive: true })
    writeFiles(folder, files)
    const server = await serve(folder)
    const browser = await launchChromium([
      '--use-fake-device-for-media-stream',
      '--use-fake-ui-for-media-stream',
    ])
    onTestFinished(() => browser.close().finally(server.close))
    const page = await browser.newPage()
    await page.goto(server.url)
    const { dispatched, failed, dropped } = await page.evaluate(
      (args) => globalThis.film(...args),
      [FRAMES, copies, ...options],
    )
    expect([dispatched, failed, dropped > 0]).toEqual([FRAMES * copies, 0, copies > 1])
  },
)
