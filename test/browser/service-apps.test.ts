// Two small apps, each written with a bus, with a direct connection and with Comlink.
import { afterEach, describe, expect, test } from 'vitest'
import { liveWorkers, Worker } from '../support/workers.ts'

const modules = import.meta.glob('../fixtures/apps/*/{db,search}.js', { eager: true })
const sources = import.meta.glob('../fixtures/apps/*/*.js', {
  eager: true,
  query: '?raw',
  import: 'default',
})
const workers = {
  threadbus: {
    db: () =>
      new Worker(new URL('../fixtures/apps/threadbus/db.worker.js', import.meta.url), {
        type: 'module',
      }),
    search: () =>
      new Worker(new URL('../fixtures/apps/threadbus/search.worker.js', import.meta.url), {
        type: 'module',
      }),
  },
  direct: {
    db: () =>
      new Worker(new URL('../fixtures/apps/direct/db.worker.js', import.meta.url), {
        type: 'module',
      }),
    search: () =>
      new Worker(new URL('../fixtures/apps/direct/search.worker.js', import.meta.url), {
        type: 'module',
      }),
  },
  comlink: {
    db: () =>
      new Worker(new URL('../fixtures/apps/comlink/db.worker.js', import.meta.url), {
        type: 'module',
      }),
    search: () =>
      new Worker(new URL('../fixtures/apps/comlink/search.worker.js', import.meta.url), {
        type: 'module',
      }),
  },
}

afterEach(async () => {
  for (const { bus } of Object.values(modules)) if (bus?.metrics().threads.length) await bus.close()
  // Through the prototype, so that a direct connection does not log the loss.
  for (const worker of liveWorkers) Worker.prototype.terminate.call(worker)
})

describe.each(['threadbus', 'direct', 'comlink'])('with %s', (library) => {
  test('sql.js has statements, a transaction that excludes others, a scan and notifications', async () => {
    const shown = []
    const { keepNotes } = modules[`../fixtures/apps/${library}/db.js`]
    await keepNotes(workers[library].db, (it) => void shown.push(it))
    const transaction = [[[0]], 'no such table: nowhere', [[2]]]
    expect(shown).toEqual(['notes changed', 'notes changed', ...transaction, ['milk'], ['eggs']])
  })

  test('two indexes in two workers of one module each show only their latest search', async () => {
    const shown = { fruit: [], towns: [] }
    const { openSearch } = modules[`../fixtures/apps/${library}/search.js`]
    const open = (name, texts) =>
      openSearch(name, workers[library].search, texts, (found) => shown[name].push(found))
    const fruit = open('fruit', ['Pear', 'Peach', 'Passion fruit'])
    const towns = open('towns', ['Paris', 'Perth', 'Pearl City'])
    await Promise.all(['p', 'pe', 'pea'].flatMap((typed) => [fruit(typed), towns(typed)]))
    expect(shown).toEqual({ fruit: [['Pear', 'Peach']], towns: [['Pearl City']] })
  })
})

describe.each(['db', 'search'])('the %s app', (app) => {
  const linesWith = (library) =>
    ['js', 'worker.js']
      .flatMap((ending) => sources[`../fixtures/apps/${library}/${app}.${ending}`].split('\n'))
      .filter((line) => !/^\s*(\/\/|$)/.test(line)).length

  test('is at most three lines longer on a bus than with Comlink', () => {
    expect(linesWith('threadbus')).toBeLessThanOrEqual(linesWith('comlink') + 3)
  })

  test('is no longer on a direct connection than with Comlink', () => {
    expect(linesWith('direct')).toBeLessThanOrEqual(linesWith('comlink'))
  })
})
