// What holds for `viaTabs` wherever its tabs come from: real ones, frames, or apps in one page.
import { expect, test } from 'vitest'

export const eventually = (read) => expect.poll(read, { timeout: 20_000, interval: 10 })
export const read = (tab, field) => tab.run((app, key) => app[key], field)
export const call = (tab, method, ...args) =>
  tab.run((app, [key, list]) => app.fate(app.store[key](...list)), [method, args])
export const stateOf = (tab) => tab.run((app) => app.host.state)
const madeBy = (tabs) => Promise.all(tabs.map((tab) => read(tab, 'made')))
const starts = async (tab) => (await read(tab, 'news')).filter((it) => it === 'started').length

/** Waits until these tabs all reach one worker that is not `old`, and gives who that is. */
export async function agreeOnWorker(tabs, old?) {
  let answers
  await eventually(async () => {
    answers = await Promise.all(tabs.map((tab) => call(tab, 'who')))
    return answers.every(({ id }) => id && id !== old?.id && id === answers[0].id)
  }).toBe(true)
  return answers[0]
}

/** Opens a tab for each of these options, each once the last has connected. So the first leads. */
export async function openInTurn(open, ...options) {
  const tabs = []
  for (const own of options) {
    tabs.push(await open(own))
    await tabs.at(-1).run((app) => app.host.ready)
  }
  return tabs
}

/** The tests of a way for a tab to go. */
export function testLeaving(open, way, leave) {
  test(`when the leader ${way}, one follower takes over, and what had begun is lost`, async () => {
    const [leader, ...rest] = await openInTurn(open, { leaves: true }, {}, {})
    const old = await agreeOnWorker([leader, ...rest])
    await rest[0].run((app) => void (app.pending = app.fate(app.store.hang())))
    await eventually(() => read(leader, 'notes')).toContain('hanging')
    await leave(leader)
    expect(await read(rest[0], 'pending')).toMatchObject({ code: 'WORKER_LOST' })
    await agreeOnWorker(rest, old)
    for (const tab of rest) expect(await starts(tab)).toBe(2)
  })

  test(`a follower that ${way} inside a transaction has it rolled back`, async () => {
    const [leader, follower, other] = await openInTurn(open, {}, { leaves: true }, {})
    await follower.run((app) => app.enter('half done'))
    await other.run((app) => void (app.pending = app.fate(app.store.add('next'))))
    await leave(follower)
    expect(await read(other, 'pending')).toBeUndefined()
    expect(await call(leader, 'all')).toEqual(['next'])
    await eventually(() => read(leader, 'notes')).toEqual(['setup', 'rollback'])
  })
}

/**
 * `open(options)` gives a tab with `run(script, data)`. One that is opened with `leaves` also has
 * `close()`. `takeProblems()` gives the errors that have been reported.
 */
export function testTabs(kind, open, takeProblems) {
  const onBus = (...values) => (kind === 'bus' ? values : [])

  test('tabs share the worker of the first, and each hears of a change once', async () => {
    const tabs = await openInTurn(open, {}, {}, {})
    await agreeOnWorker(tabs)
    for (const [index, tab] of tabs.entries()) await call(tab, 'add', `from ${index}`)
    const texts = ['from 0', 'from 1', 'from 2']
    for (const tab of tabs) await eventually(() => read(tab, 'changes')).toEqual(texts)
    expect(await madeBy(tabs)).toEqual([1, 0, 0])
    expect(await read(tabs[0], 'notes')).toEqual(['setup'])
  })

  test('eight tabs that start in the same instant make one worker', async () => {
    const tabs = await Promise.all(Array.from({ length: 8 }, () => open({ isHeld: true })))
    await Promise.all(tabs.map((tab) => tab.start()))
    await agreeOnWorker(tabs)
    expect((await madeBy(tabs)).sort()).toEqual([0, 0, 0, 0, 0, 0, 0, 1])
  })

  test('a leader that closes its host lets running calls finish and tears down first', async () => {
    const [leader, follower] = await openInTurn(open, {}, {})
    const old = await agreeOnWorker([leader, follower])
    await follower.run((app) => app.enter('in time'))
    await leader.run((app) => void (app.pending = app.host.close()))
    // Nothing tells the app that the worker has asked it to finish, so the transaction outlasts that.
    await follower.run(() => new Promise((resolve) => setTimeout(resolve, 200)))
    expect(await stateOf(leader)).toBe('closing')
    await follower.run((app) => app.commit())
    expect(await read(follower, 'pending')).toBeUndefined()
    await read(leader, 'pending')
    expect(await read(leader, 'notes')).toEqual(['setup', ...onBus('teardown')])
    await agreeOnWorker([follower], old)
    expect(await read(follower, 'news')).toEqual(['started', ...onBus('stopped'), 'started'])
  })

  test('no call of a follower fails while leaders close their hosts', async () => {
    const [follower, ...others] = (await openInTurn(open, {}, {}, {})).reverse()
    await follower.run((app) => {
      app.pending = (async () => {
        while (!app.isDone) await Promise.all([app.store.who(), app.store.add('more')])
      })()
    })
    for (const tab of others.reverse()) await tab.run((app) => app.host.close())
    await follower.run((app) => ((app.isDone = true), app.pending))
    await agreeOnWorker([follower])
    expect(await read(follower, 'made')).toBe(1)
  })

  test("a follower's endless stream does not keep the leader from closing", async () => {
    const [leader, follower] = await openInTurn(open, {}, {})
    await follower.run(
      (app) =>
        new Promise((reading) => {
          const readAll = async () => {
            for await (const n of app.store.count()) reading(n)
          }
          app.pending = app.fate(readAll())
        }),
    )
    await leader.run((app) => app.host.close())
    expect(await read(follower, 'pending')).toMatchObject({ code: 'CLOSED' })
    await agreeOnWorker([follower])
  })

  test('a follower that closes its host leaves the others alone', async () => {
    const [leader, follower] = await openInTurn(open, {}, {})
    const worker = await agreeOnWorker([leader, follower])
    await follower.run((app) => app.host.close())
    expect(await call(leader, 'who')).toEqual(worker)
    expect(await read(leader, 'notes')).toEqual(['setup'])
  })

  test('a call made between two leaders waits until the old worker has really ended', async () => {
    const [leader, follower] = await openInTurn(open, {}, {})
    await leader.run((app) => void app.fate(app.store.spin()))
    await eventually(() => read(leader, 'notes')).toContain('spinning')
    // Chromium lets a worker that is in a loop live for 2 s more. The next one would report it.
    await leader.run((app) => app.host.terminate())
    const late = await open({})
    expect(await call(late, 'add', 'between')).toBeUndefined()
    await agreeOnWorker([follower, late])
    expect(await call(follower, 'all')).toEqual(['between'])
    expect(await read(follower, 'news')).toEqual(['started', ...onBus('stopped'), 'started'])
  })

  test('a worker that ends itself is replaced', async () => {
    const tabs = await openInTurn(open, {}, {})
    const old = await agreeOnWorker(tabs)
    expect(await call(tabs[1], 'quit')).toMatchObject({ code: 'WORKER_LOST' })
    await agreeOnWorker(tabs, old)
  })

  test('a follower waits longer than its startTimeout, and nothing polls', async () => {
    const leader = await open({ fault: 'slow' })
    await eventually(() => read(leader, 'notes')).toEqual(['setup'])
    const follower = await open({ startTimeout: 1000, restart: { limit: 1 } })
    await follower.run((app) => void (app.pending = app.fate(app.store.add('patient'))))
    await eventually(() => stateOf(follower)).toBe('starting')
    const heard = await follower.run(async (app) => {
      const lobby = new BroadcastChannel(`threadbus:"${app.name}"`)
      const words = []
      lobby.onmessage = ({ data }) => words.push(data)
      await new Promise((resolve) => setTimeout(resolve, 1300))
      lobby.close()
      return words
    })
    // Its one knock may have come late.
    expect(heard.length).toBeLessThan(2)
    await leader.run((app) => app.host.terminate())
    expect(await read(follower, 'pending')).toBeUndefined()
  })

  test("leaders that go during their start do not use up a follower's restarts", async () => {
    const leader = await open({ fault: 'slow' })
    await eventually(() => read(leader, 'notes')).toEqual(['setup'])
    const follower = await open({ restart: { limit: 1 }, faults: ['setup'] })
    await follower.run(() => new Promise((resolve) => setTimeout(resolve, 200)))
    await leader.run((app) => app.host.terminate())
    expect(await call(follower, 'add', 'at last')).toBeUndefined()
  })

  test('a setup that throws is tried again', async () => {
    const tab = await open({ faults: ['setup', 'setup'] })
    expect(await call(tab, 'add', 'third time')).toBeUndefined()
    expect(await read(tab, 'made')).toBe(3)
  })

  test.each([
    ['setup', /the disk is full/],
    ['missing', /did not load/],
    ['factory', /no workers today/],
    ['no accept', /fromTabs\(\)/],
  ])('every tab learns of a fault that stays, and gives up: %s', async (fault, message) => {
    const options = { fault, restart: { limit: 1 }, isHeld: true }
    const tabs = await Promise.all([open(options), open(options), open(options)])
    await Promise.all(tabs.map((tab) => tab.start()))
    for (const tab of tabs) {
      const error = await tab.run((app) => app.fate(app.host.ready))
      expect(error).toEqual({ code: 'START_FAILED', message: expect.stringMatching(message) })
      expect(await stateOf(tab)).toBe('failed')
    }
    expect(Math.max(...(await madeBy(tabs)))).toBeLessThanOrEqual(2)
    expect((await takeProblems()).filter((it) => !/404|disk is full/.test(it))).toEqual([])
  })

  test('a leader of another version is VERSION_MISMATCH, and gets no rival', async () => {
    const old = await open({ isHeld: true })
    // The names and words are spelt out, because every version must use these.
    await old.run(async (_, name) => {
      const base = `threadbus:"${name}"`
      const lobby = new BroadcastChannel(base)
      const hold = (part) =>
        new Promise((held) => navigator.locks.request(`${base}:${part}`, () => (held(), ended)))
      const ended = new Promise((resolve) => (globalThis.endOldLeader = resolve))
      await Promise.all(['leader', 'worker', 'old'].map(hold))
      lobby.onmessage = ({ data: [word, id] }) => {
        if (word !== 'threadbus:knock') return
        const channel = new BroadcastChannel(`${base}:${id}`)
        channel.postMessage(['threadbus:accept', 'old'])
        channel.postMessage(['threadbus', 1])
        channel.close()
      }
      void ended.then(() => lobby.close())
    }, old.name)
    const follower = await open({})
    expect(await call(follower, 'who')).toMatchObject({ code: 'VERSION_MISMATCH' })
    expect(await stateOf(follower)).toBe('failed')
    expect(await read(follower, 'made')).toBe(0)
    await old.run(() => globalThis.endOldLeader())
  })

  test('a follower of any version finds the same locks and the same greeting', async () => {
    const [leader] = await openInTurn(open, {})
    const { locks, words } = await leader.run(async ({ name }) => {
      const base = `threadbus:"${name}"`
      const [lobby, channel] = [base, `${base}:new`].map((it) => new BroadcastChannel(it))
      const { held } = await navigator.locks.query()
      const got = []
      await navigator.locks.request(`${base}:new`, () => {
        lobby.postMessage(['threadbus:knock', 'new'])
        return new Promise((done) => {
          channel.onmessage = ({ data }) => got.push(data.slice(0, 2)) === 2 && done()
        })
      })
      for (const it of [lobby, channel]) it.close()
      const ours = held.filter((it) => it.name.startsWith(base))
      return { locks: ours.map((it) => it.name.slice(base.length)), words: got.slice(0, 2) }
    })
    expect(words).toEqual([
      ['threadbus:accept', expect.any(String)],
      ['threadbus', expect.any(Number)],
    ])
    expect(locks).toEqual(expect.arrayContaining([':leader', ':worker', `:${words[0][1]}`]))
  })

  test('the same things cross in the leader and in a follower', async () => {
    for (const tab of await openInTurn(open, {}, {})) {
      const crossed = await tab.run(async ({ store, withOptions, fate }) => {
        const move = (it) => fate((async () => withOptions(store, { transfer: [it] }).echo(it))())
        const { buffer } = Uint8Array.of(1, 2, 3)
        const large = await store.echo(new Uint8Array(8 << 20).fill(7))
        const [before, port, canvas, portInReply, after] = await Promise.all([
          fate(store.echo('before')),
          move(new MessageChannel().port1),
          move(new OffscreenCanvas(1, 1)),
          fate(store.givePort()),
          fate(store.echo('after')),
        ])
        return {
          moved: [...new Uint8Array(await move(buffer))],
          left: buffer.byteLength,
          given: [...new Uint8Array(await store.giveBuffer())],
          large: [large.length, large.at(-1)],
          blob: await (await store.echo(new Blob(['text']))).text(),
          refused: [port.code, canvas.code, portInReply.code],
          neighbours: [before, after],
        }
      })
      expect(crossed).toEqual({
        moved: [1, 2, 3],
        left: 0,
        given: [4, 5, 6],
        large: [8 << 20, 7],
        blob: 'text',
        refused: ['CLONE_FAILED', 'CLONE_FAILED', 'CLONE_FAILED'],
        neighbours: ['before', 'after'],
      })
      expect(await starts(tab)).toBe(1)
    }
  })
}
