// The scheduling policy by itself, with no bus and no thread.
import { expect, test, vi } from 'vitest'
import { PageLag } from '../../src/scheduling/page-lag.ts'
import { isQuick, mayGive, mostParked } from '../../src/scheduling/policy.ts'

const MIB = 2 ** 20
const holding = (jobs, more) => ({
  jobs,
  ms: 2 * jobs,
  bytes: 0,
  lowestPriority: 50,
  isQuick: false,
  isBarred: false,
  ...more,
})
const job = ({ ms = 2, runs = 8, concurrency = 2, ...more } = {}) => ({
  listener: { ms, runs, concurrency, hasWaited: false },
  bytes: 10,
  priority: 50,
  isPinned: false,
  isRepeatable: true,
  isKillable: false,
  ...more,
})

/** How many such jobs a thread is given in a row. */
function depth(work, { stallMs = 0, isResponsive = true } = {}) {
  const { listener, bytes } = work
  let jobs = 0
  while (
    mayGive(
      holding(jobs, { ms: listener.ms * jobs, bytes: bytes * jobs, isQuick: isQuick(listener) }),
      work,
      stallMs,
      isResponsive,
    )
  )
    jobs++
  return jobs
}

test.each([
  ['a second of pinned work', job({ isPinned: true }), {}, 501],
  ['the next of very long pinned jobs', job({ isPinned: true, ms: 5000 }), {}, 2],
  ['10,000 trivial jobs', job({ isPinned: true, ms: 0.001 }), {}, 10_000],
  ['32 MiB', job({ isPinned: true, bytes: MIB }), {}, 32],
  ['one large payload on a calm page', job({ isPinned: true, bytes: 4 * MIB }), {}, 1],
  ['more of them on a busy one', job({ isPinned: true, bytes: 4 * MIB }), { stallMs: 50 }, 8],
  ['one job that could not be sent again', job({ isPinned: true, isRepeatable: false }), {}, 1],
  ["one of a pool's jobs on a calm page", job(), {}, 1],
  ['twice the stall of them on a busy one', job(), { stallMs: 50 }, 51],
  ["8 ms of a pool's quick jobs", job({ runs: 1000, ms: 0.125 }), {}, 64],
  ['one of them if it may be blocked', job({ runs: 1000, ms: 0.125 }), { isResponsive: false }, 1],
])('a thread holds %s', (_, work, conditions, expected) => {
  expect(depth(work, conditions)).toBe(expected)
})

test('urgent work gets into a full thread, unless the thread could be killed for it', () => {
  const gets = (more) => mayGive(holding(600), job({ isPinned: true, ...more }), 0, false)
  expect([gets({}), gets({ priority: 75 }), gets({ priority: 75, isKillable: true })]).toEqual([
    false,
    true,
    false,
  ])
})

test('only pinned work waits on a thread for its concurrency, unless the page is busy', () => {
  const most = (work, stallMs) => 2 + mostParked(holding(0), work, stallMs, false)
  expect([most(job(), 0), most(job(), 50), most(job({ isPinned: true }), 0)]).toEqual([2, 34, 258])
})

test('nothing waits for its concurrency on a thread that may be killed', () => {
  const most = (work) => 2 + mostParked(holding(0), work, 50, true)
  expect([most(job()), most(job({ isPinned: true }))]).toEqual([2, 2])
})

test('a page is busy after a long task or some full frames, and calm again a second later', () => {
  const stallAfter = (stalls, gapMs, laterMs = 0) => {
    const lag = new PageLag()
    let now = 1000
    // Two messages wait out each stall.
    for (const ms of stalls) {
      const sentAt = now + gapMs
      now = sentAt + ms
      for (const _ of [1, 2]) lag.observe(sentAt, now)
    }
    vi.spyOn(Date, 'now').mockReturnValue(now + laterMs)
    return [lag.stallMs(true), lag.stallMs(false)]
  }
  expect(stallAfter([50], 4)).toEqual([50, 0])
  expect(stallAfter([50, 50], 4)).toEqual([50, 50])
  expect(stallAfter([12, 12, 12], 4)).toEqual([12, 0])
  expect(stallAfter(Array(100).fill(12), 100)).toEqual([0, 0])
  expect(stallAfter([5000], 4, 1000)).toEqual([0, 0])
})
