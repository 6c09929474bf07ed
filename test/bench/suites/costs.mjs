// What the library costs besides time.
import { checkCatalogue } from '../../support/catalogue.mjs'
import {
  measureDirect,
  measurePeers,
  measureSizes,
  measureTransports,
} from '../../support/sizes.mjs'
import { reportMemory } from '../memory.mjs'
import { reportPeakMemory } from '../peak-memory.mjs'

export const memory = {
  title: 'Memory, in Chromium',
  engines: ['chromium'],
  report: ({ url }) => reportMemory(url),
}

export const peak = {
  title: 'Peak memory, in Chromium',
  // It starts sixty browsers.
  engines: [],
  report: ({ url }) => reportPeakMemory(url),
}

export const types = {
  title: "Checking this checkout's types",
  engines: ['chromium'],
  report() {
    for (const compiler of ['typescript', 'typescript5']) {
      const [few, many] = [50, 500].map((size) =>
        Math.min(...[1, 2, 3].map(() => checkCatalogue(size, compiler).seconds)),
      )
      const growth = (many / few).toFixed(1)
      console.log(`With ${compiler}: 50 events ${few} s, 500 events ${many} s (${growth}×)`)
    }
  },
}

export const size = {
  title: "This checkout's size, minified and gzipped, with Comlink",
  engines: ['chromium'],
  async report() {
    const { bus, registry } = await measureSizes()
    console.log(`createBus ${bus} bytes, createRegistry ${registry} bytes`)
    for (const measure of [measureDirect, measureTransports, measurePeers]) {
      const sizes = Object.entries(await measure())
      console.log(sizes.map(([name, bytes]) => `${name} ${bytes} bytes`).join(', '))
    }
  },
}
