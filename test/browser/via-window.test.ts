import { currentContext, wrap } from 'threadbus/direct'
import { fromWindows, viaWindow } from 'threadbus/transports'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { fate, rejection, takeReports, until } from '../support/harness.ts'
import { kinds } from '../support/line.ts'

const [other, third] = await (await fetch('/other-origins')).json()

/** Opens `fixtures/window.js`, and collects its news. */
function open(place, query, { at = other, into = document.body } = {}) {
  const url = `${at}/?${new URLSearchParams({ origin: location.origin, kind: 'direct', ...query })}`
  const frame = place !== 'a pop-up' && document.createElement('iframe')
  if (place === 'a sandboxed frame') frame.sandbox = 'allow-scripts'
  if (frame) into.append(Object.assign(frame, { src: url }))
  const view = frame ? frame.contentWindow : window.open(url)
  const news = []
  const listener = ({ source, data }) => source === view && data.news && news.push(data.news)
  const remove = () => (frame ? frame.remove() : view.close())
  addEventListener('message', listener)
  onTestFinished(() => (remove(), removeEventListener('message', listener)))
  return {
    target: frame || view,
    origin: place === 'a sandboxed frame' ? 'null' : at,
    news,
    remove,
    order: (order, argument) => view.postMessage({ order, argument }, '*'),
    tells: (word, times = 1) => until(() => news.filter((it) => it === word).length >= times),
  }
}

/** An acceptor that stops with the test. */
function accepting(origin) {
  return (onPort) => {
    const stop = fromWindows({ origin })(onPort)
    onTestFinished(stop)
    return stop
  }
}

function collectWarnings() {
  const warnings = []
  const warn = vi.spyOn(console, 'warn').mockImplementation((text) => warnings.push(text))
  onTestFinished(() => warn.mockRestore())
  return warnings
}

const PLACES = ['a cross-origin frame', 'a sandboxed frame', 'a pop-up']

describe.each(kinds)('$kind', ({ kind, call, serve }) => {
  describe.each(PLACES)('with %s', (place) => {
    test('the page calls it before it has loaded, after a reload, and until it is removed', async () => {
      const { target, origin, order, remove } = open(place, { kind, order: 'serve' })
      const { api, end } = call(viaWindow(target, { origin }), { restart: { limit: 1 } })
      for (const leave of [() => order('reload'), remove]) {
        expect([await api.add(), await api.add()]).toEqual([1, 2])
        const hanging = fate(api.hang())
        await api.callers()
        leave()
        expect(await hanging).toBe('WORKER_LOST')
      }
      await until(() => end.state === 'failed')
      expect(takeReports()).toMatchObject([{ error: { message: expect.stringMatching(/window/) } }])
    })

    test('the page calls it long after it has loaded, and it notices the close', async () => {
      const { target, origin, tells } = open(place, { kind, order: 'serve' })
      await tells('loaded')
      const [first, second] = [0, 1].map(() => call(viaWindow(target, { origin })))
      expect([await first.api.add(), await second.api.add()]).toEqual([1, 2])
      await first.end.close()
      await until(async () => (await second.api.callers()) === 1)
    })

    test.each(['page', 'other'])(
      'it calls the page, also after a reload (%s first)',
      async (first) => {
        const { origin, order, remove, tells } = open(place, { kind, order: 'call' })
        const signals = []
        const ended = () => signals.map(({ aborted }) => aborted).join()
        if (first === 'other') await tells('loaded')
        const add = () => signals.push(currentContext().connection.signal)
        serve({ add }, { accept: accepting(origin) })
        await tells(1)
        order('reload')
        await tells(2)
        await until(() => ended() === 'true,false')
        remove()
        await until(() => ended() === 'true,true')
        expect(signals).toHaveLength(2)
      },
    )
  })
})

describe('fromWindows', () => {
  function served(origin) {
    const onPort = vi.fn(async () => {})
    accepting(origin)(onPort)
    return onPort
  }

  /** Says whether the page has answered a window's knock. */
  async function isAnswered({ order, tells, news }) {
    await tells('loaded')
    order('post', ['threadbus:knock', 'id'])
    await tells('posted')
    // The answer, if there is one, is ahead of this.
    order('post')
    await tells('posted', 2)
    return news.includes('accepted')
  }

  test('answers its origin alone', async () => {
    served(other)
    const windows = [open(PLACES[0]), open(PLACES[0], {}, { at: third }), open(PLACES[1])]
    expect(await Promise.all(windows.map(isAnswered))).toEqual([true, false, false])
  })

  test('warns of a window of another origin that goes on asking', async () => {
    const warnings = collectWarnings()
    const onPort = served(other)
    open(PLACES[0], { order: 'call' }, { at: third })
    await until(() => warnings.length)
    expect(warnings).toEqual([
      expect.stringContaining(`fromWindows() ignores a window of ${third}`),
    ])
    expect(onPort).not.toHaveBeenCalled()
  })

  test('ignores a window of that origin that is not its own frame, pop-up, parent or opener', async () => {
    const middle = document.body.appendChild(document.createElement('iframe'))
    const inner = middle.contentDocument.body.appendChild(document.createElement('iframe'))
    onTestFinished(() => middle.remove())
    served(location.origin)
    const answers = [middle, inner].map(({ contentWindow: source }) => {
      const post = vi.spyOn(source, 'postMessage')
      const knock = { data: ['threadbus:knock', 'id'], origin: location.origin, source }
      dispatchEvent(new MessageEvent('message', knock))
      return post.mock.calls.length
    })
    expect(answers).toEqual([1, 0])
  })

  test("takes 'null' for a frame of its own, and not for its parent, which any site can be", () => {
    served('null')
    const post = vi.spyOn(parent, 'postMessage').mockImplementation(() => {})
    const knock = { data: ['threadbus:knock', 'id'], origin: 'null', source: parent }
    dispatchEvent(new MessageEvent('message', knock))
    expect([parent === window, post.mock.calls]).toEqual([false, []])
  })

  test('answers a frame in a shadow tree', async () => {
    const holder = document.body.appendChild(document.createElement('div'))
    onTestFinished(() => holder.remove())
    served(other)
    const into = holder.attachShadow({ mode: 'closed' })
    expect(await isAnswered(open(PLACES[0], {}, { into }))).toBe(true)
  })

  test('makes no connection for a window that does not take its answer', async () => {
    const onPort = served(other)
    expect(await isAnswered(open(PLACES[0]))).toBe(true)
    expect(onPort).not.toHaveBeenCalled()
  })
})

describe('viaWindow', () => {
  /** Lets `answerer` answer the knock that `asked` has heard, and says whether that was taken. */
  async function isTaken(asked, origin, answerer) {
    const attempt = new AbortController()
    let port
    viaWindow(asked.target, { origin })(attempt.signal).then(
      (it) => (port = it),
      () => {},
    )
    const [, id] = await until(() => asked.news.findLast(Array.isArray))
    await answerer.tells('loaded')
    answerer.news.splice(1)
    answerer.order('post', ['threadbus:accept', id])
    await answerer.tells('posted')
    port?.close()
    attempt.abort()
    return !!port
  }

  test.each(PLACES.slice(0, 2))(
    'takes the answer of %s, and not that of its twin',
    async (place) => {
      const [asked, twin] = [open(place), open(place)]
      expect(await isTaken(asked, asked.origin, twin)).toBe(false)
      expect(await isTaken(twin, twin.origin, twin)).toBe(true)
    },
  )

  test('ignores its target when that has another origin', async () => {
    const warnings = collectWarnings()
    const asked = open(PLACES[0], {}, { at: third })
    expect(await isTaken(asked, other, asked)).toBe(false)
    expect(warnings).toEqual([expect.stringContaining(`viaWindow() ignores a window of ${third}`)])
  })

  test('fails for an iframe that is in no document', async () => {
    const connector = viaWindow(document.createElement('iframe'), { origin: other })
    const { end } = kinds[1].call(connector, { restart: false })
    expect((await rejection(end.ready)).message).toMatch(/not in a document/)
  })
})

test.each([undefined, '*', '/', 'https://example.com/', 'example.com'])(
  '%s is no origin',
  (origin) => {
    expect(() => viaWindow(parent, { origin })).toThrow(/an origin such as/)
    expect(() => fromWindows({ origin })).toThrow(TypeError)
  },
)

test('wrap refuses a bare window, of any origin, and names viaWindow', async () => {
  const { target, tells } = open(PLACES[0])
  await tells('loaded')
  for (const it of [window, target.contentWindow]) expect(() => wrap(it)).toThrow(/viaWindow/)
})
