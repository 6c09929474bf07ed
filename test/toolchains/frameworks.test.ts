import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, test } from 'vitest'
import { filesOf, sidesOf } from '../support/samples.mjs'
import { bin, execute, newApp, openPage, startServer } from './support/apps.ts'

const recipes = filesOf('docs/recipes.md')
const pick = (...names) => Object.fromEntries(names.map((name) => [name, recipes[name]]))
const SETTLED = 'output[aria-busy=false]'
const vite = [bin('vite'), '--host', '127.0.0.1', '--port', '0']

function edit(app, file, from, to) {
  const before = readFileSync(join(app, file), 'utf8')
  expect(before).toContain(from)
  writeFileSync(join(app, file), before.replace(from, to))
}

test.each([
  ['react', 'App.tsx', ['hooks.ts', 'Words.tsx']],
  ['vue', 'App.vue', ['composables.ts', 'Words.vue']],
])('the %s recipe works under the dev server, through hot edits', async (name, root, files) => {
  const config = recipes['vite.config.ts'].replace('worker:', 'plugins: [plugin()], worker:')
  const app = newApp(
    name,
    {
      ...pick(...files),
      'bus.ts': `${recipes['bus.ts']}export * from './ui'`,
      'vite.config.ts': `import plugin from '@vitejs/plugin-${name}'\n${config}`,
    },
    'shared',
    name,
  )
  const { page, problems, shows } = await openPage(await startServer(app, vite))
  const hasWorkers = (count) => expect.poll(() => page.workers().length).toBe(count)
  const wasReloaded = () => page.evaluate(() => !globalThis.unmount.isMarked)
  async function counts(body, words) {
    await page.fill('textarea', body)
    await shows(SETTLED, `${words} words`)
    await hasWorkers(1)
  }

  await shows(SETTLED, '3 words')
  await page.evaluate(() => (globalThis.unmount.isMarked = true))
  await page.click('button')
  await shows('p', '[first catalogue]')

  await page.fill('textarea', 'slow')
  await shows('p', 'slow')
  await shows('output[aria-busy=true]', '3 words')
  await counts('one two', 2)
  await page.fill('textarea', 'fail')
  await shows(SETTLED, 'RangeError: no words')

  edit(app, root, 'first component', 'second component')
  await shows('h1', 'second component')
  await counts('a b c d', 4)

  edit(app, 'ui.ts', 'first catalogue', 'second catalogue')
  await shows('button', 'second catalogue')
  await counts('a b c d e', 5)
  await page.click('button')
  await expect.poll(() => page.textContent('p')).toMatch(/^(slow)?\[second catalogue\]$/)
  expect(await wasReloaded()).toBe(false)

  edit(app, 'stats.worker.ts', "body.split(' ').length", 'body.length')
  await shows(SETTLED, '13 words')
  await counts('a b', 3)

  await page.evaluate(() => globalThis.unmount())
  await hasWorkers(0)
  expect(problems).toEqual([])
})

const CREATE_WORKER = `const createWorker = () =>
  new Worker(new URL('./list.worker.ts', import.meta.url), { type: 'module' })\n`
const VIEWS = {
  react: {
    ...pick('Todos.tsx'),
    'main.ts': `import { createElement } from 'react'
      import { createRoot } from 'react-dom/client'
      import { Todos } from './Todos'
      createRoot(document.body.appendChild(document.createElement('div'))).render(createElement(Todos))`,
  },
  vue: {
    ...pick('Todos.vue'),
    'main.ts': `import { createApp } from 'vue'
      import Todos from './Todos.vue'
      createApp(Todos).mount(document.body.appendChild(document.createElement('div')))`,
  },
}

/** The two files that a variant of the state recipe replaces, with the names that its sample takes as given. */
function variantOf(heading, onPage = '', inWorker = '') {
  const { main, worker } = sidesOf('docs/recipes.md', heading)
  return { 'todos.ts': CREATE_WORKER + onPage + main, 'list.worker.ts': inWorker + worker }
}

/** Builds the state recipe for production, and gives its address. */
async function serveTodos(name, view, variant) {
  const app = newApp(`todos-${view}-${name}`, {
    ...pick('list.ts', 'list.worker.ts', 'store.ts', 'todos.ts'),
    ...VIEWS[view],
    ...variant,
    'vite.config.ts': `import plugin from '@vitejs/plugin-${view}'
      export default { plugins: [plugin()] }`,
  })
  const { code, output } = await execute(app, [bin('vite'), 'build'])
  expect(code, output).toBe(0)
  return startServer(app, [bin('vite'), 'preview', ...vite.slice(1)])
}

describe.each(['react', 'vue'])("a worker's state in %s", (view) => {
  const onBus = variantOf(
    'Subscribe again on a bus',
    "import { createBus } from 'threadbus'\nconst bus = createBus()\n",
    "import { createRegistry } from 'threadbus/worker'\nconst registry = createRegistry()\n",
  )

  test.each([
    ['direct', {}],
    ['bus', onBus],
  ])('is followed again after each loss of the worker: %s', async (name, variant) => {
    const { page, problems, shows } = await openPage(await serveTodos(name, view, variant))
    for (const losses of [1, 2]) {
      await page.click('button')
      await shows('p', 'To do: milk')
      await page.workers().at(-1).evaluate('void setTimeout(() => self.close())')
      // Only a new subscription can bring the replacement's empty list.
      await shows('p', 'To do: nothing')
      expect(problems).toEqual(Array(losses).fill(expect.stringContaining('was lost')))
    }
    await page.click('button')
    await shows('p', 'To do: milk')
  })

  test('is followed in every tab, and again after the leader has closed', async () => {
    const url = await serveTodos('tabs', view, variantOf('Share the state between tabs'))
    const leader = await openPage(url)
    await leader.page.click('button')
    await leader.shows('p', 'To do: milk')
    const others = [await leader.openTab(), await leader.openTab()]
    const allShow = (tabs, text) => Promise.all(tabs.map(({ shows }) => shows('p', text)))
    await allShow(others, 'To do: milk')
    await others[0].page.click('button')
    await allShow([leader, ...others], 'To do: milk, milk')

    await leader.page.close()
    await allShow(others, 'To do: nothing')
    await others[1].page.click('button')
    await allShow(others, 'To do: milk')
    expect([leader, ...others].flatMap(({ problems }) => problems)).toEqual([])
  })
})

test('a module on the default bus survives a hot edit of its catalogue, if it cleans up', async () => {
  const live = `${recipes['live.ts']}document.title = Object.keys(text).join()`
  const app = newApp('live', { 'main.ts': "import './live'", 'live.ts': live })
  const { page, problems } = await openPage(await startServer(app, vite))
  const hasEvent = (name) => expect.poll(() => page.title()).toContain(name)
  await hasEvent('cleared')
  edit(app, 'events.ts', '  cleared:', '  second: eventType(),\n  cleared:')
  await hasEvent('second')
  edit(app, 'live.ts', 'import.meta.hot?.dispose(unsubscribe)', "document.body.id = 'untidy'")
  await page.waitForSelector('#untidy', { state: 'attached' })
  expect(problems).toEqual([])

  edit(app, 'events.ts', 'second:', 'third:')
  await expect.poll(() => problems.join()).toMatch(/Two definitions of "text.cleared".*hot reload/)
})

test.each(['turbopack', 'webpack'])(
  'Next.js builds with %s, renders on the server, and runs the worker',
  async (bundler) => {
    const app = newApp(`next-${bundler}`, {
      ...pick('bus.ts', 'hooks.ts', 'Words.tsx', 'Editor.tsx'),
      'app/page.tsx': `${recipes['app/page.tsx']}export const dynamic = 'force-dynamic'`,
      'app/layout.tsx': `export default ({ children }: { children: React.ReactNode }) => <html><body>{children}</body></html>`,
      'next.config.js': `import { dirname } from 'node:path'
        export default { outputFileTracingRoot: dirname(import.meta.dirname) }`,
    })
    const { code, output } = await execute(app, [bin('next'), 'build', `--${bundler}`])
    expect(code, output).toBe(0)
    expect(output).not.toMatch(/Compiled with warnings|encountered \d+ warning/)

    const url = await startServer(app, [bin('next'), 'start', '-H', '127.0.0.1', '-p', '0'])
    const html = await (await fetch(url)).text()
    expect(html).toMatch(/<h1>5 letters<\/h1>.*<output aria-busy="true">0 words/)
    const { page, problems, shows } = await openPage(url)
    await shows(SETTLED, '3 words')
    expect([page.workers().length, problems]).toEqual([1, []])
  },
)
