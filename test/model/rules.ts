// What must hold of any world, once it has come to rest.
import assert from 'node:assert/strict'
import { AHEAD, HANDLERS, ITEMS } from './world.ts'

const REFUSALS = ['CLOSED', 'QUEUE_FULL']
const runsOf = (world, { serial }) => world.runs.filter((run) => run.serial === serial)
const handlersOf = (host, tag) =>
  Array.from({ length: HANDLERS[tag] }, (_, n) => `${host}/${tag}${n}`)

function nothingRunsTwice(world) {
  for (const send of world.sends) {
    const handlers = runsOf(world, send).map(({ handler }) => handler)
    assert.equal(new Set(handlers).size, handlers.length, `send ${send.serial} ran a handler twice`)
    if (send.method.startsWith('request'))
      assert(handlers.length <= 1, 'a request ran two handlers')
    if (!send.isAccepted) assert.equal(handlers.length, 0, 'a refused send ran')
  }
}

function everyCallSettlesTruly(world) {
  for (const send of world.sends) {
    // A thread that was cut off hears nothing more.
    if (send.method === 'emit' || (send.thread?.far.isDead && !send.settled.length)) continue
    assert.equal(send.settled.length, 1, `send ${send.serial} never settled`)
    const [{ value, error }] = send.settled
    assert(value ?? error, `send ${send.serial} settled with nothing`)
    const endOf = (handler) => runsOf(world, send).find((run) => run.handler === handler)?.ended
    if (send.method === 'requestStream') {
      const made = Array.from({ length: value === 'whole' ? ITEMS : send.items.length }, (_, n) => [
        send.serial,
        n,
      ])
      assert.deepEqual(send.items, made, `items of send ${send.serial}`)
      if (error?.message?.endsWith(` ${send.serial}`))
        assert.equal(made.length, 3, 'a send lost items')
      else assert(value ?? error.code ?? error === 'aborted')
    } else if (send.method === 'request') {
      if (value) assert.deepEqual([value[1], endOf(value[0])], [send.serial, 'ok'])
      else assert(error.code ?? (error === 'aborted' || error.message.endsWith(` ${send.serial}`)))
    } else if (error) assert(REFUSALS.includes(error.code) && (send.thread || !send.isAccepted))
    else {
      for (const { ok, handler, value: reply } of value.outcomes) {
        if (ok) assert.deepEqual([reply, endOf(handler)], [[handler, send.serial], 'ok'])
      }
      for (const host of send.owing) {
        const named = value.outcomes
          .map(({ handler }) => handler)
          .filter((it) => it.startsWith(host))
        // A host that never started has one outcome for all its handlers.
        if (named[0] === host) assert.equal(named.length, 1)
        else assert.deepEqual(named, handlersOf(host, send.tag), `outcomes of send ${send.serial}`)
      }
    }
  }
}

/** Reports name no single event, so emits are balanced by tag. */
function everyEmitIsAccountedFor(world) {
  for (const tag of ['single', 'pair', 'cancellable']) {
    const each = HANDLERS[tag]
    const sends = world.sends.filter((send) => send.tag === tag && send.isAccepted)
    const count = (list) => sends.reduce((sum, send) => sum + send[list].length * each, 0)
    const succeeded = sends
      .flatMap((send) => runsOf(world, send))
      .filter((run) => run.ended === 'ok')
    const reported = world.reports
      .filter((report) => report.tag === `m.${tag}` && report.handler)
      .reduce((sum, { handler }) => sum + (handler.includes('/') ? 1 : each), 0)
    const dropsIn = (events) => events[`m.${tag}`]?.dropped ?? 0
    const dropped = dropsIn(world.metrics.events) - dropsIn(world.countsAtStart)
    const perDrop = tag === 'cancellable' ? world.hosts.length : each
    const missing = count('owing') - succeeded.length
    assert(
      missing <= reported + dropped * perDrop,
      `${tag}: ${missing} missing, ${reported} reported`,
    )
    // A success that the bus never heard of, or heard of too late, is rightly given as a failure.
    const unheard = succeeded.filter(
      (run) => tag === 'cancellable' || run.thread.unheard.includes(run),
    )
    const most = missing + unheard.length + count('optional')
    assert(
      reported + dropped <= most,
      `${tag}: ${reported} reported and ${dropped} dropped of ${most}`,
    )
  }
}

/** The lowest priority that a send may have been given, which for a key is that of any other. */
function rankOf(world, send) {
  const { key } = send
  const bounds = key === undefined ? [send] : world.sends.filter((it) => it.key === key)
  return Math.min(...bounds.map(({ priority = 50 }) => priority))
}

function orderHolds(world) {
  const started = new Map()
  for (const { thread, serial, handler } of world.runs) {
    const send = world.sends[serial]
    if (send.method === 'dispatch' || send.tag === 'limited' || handler === 'page') continue
    const pair = `${world.threads.indexOf(thread)} from ${world.threads.indexOf(send.thread)}`
    const before = started.get(pair) ?? []
    started.set(pair, [...before, send])
    for (const other of before.filter((it) => it.serial > serial)) {
      // A thread that is about to be recycled serves its own awaited calls first.
      if (other.thread === thread && other.method !== 'emit' && world.mayRecycle) continue
      const isSameKey = send.key !== undefined && send.key === other.key
      assert(
        !isSameKey && rankOf(world, send) < (other.priority ?? 50),
        `send ${serial} started late on thread ${pair}`,
      )
    }
  }
}

function limitsHold(world) {
  for (const run of world.runs) {
    const { tag, quietAfter = Infinity, thread } = world.sends[run.serial]
    if (tag === 'limited') assert((run.overlap ?? 1) === 1, 'a concurrency of 1 was exceeded')
    assert((run.mostAhead ?? 0) <= AHEAD, 'a stream exceeded how far it may run ahead')
    assert(thread || run.index < quietAfter, `send ${run.serial} started after it had settled`)
  }
}

function nothingIsLeft(world) {
  const { streamsAtRest, metrics } = world
  assert(
    streamsAtRest.every(({ serial }) => world.sends[serial].isAbandoned),
    'a stream still runs',
  )
  assert.equal(metrics.queued, 0, 'events are still queued')
  assert.equal(
    metrics.threads.reduce((sum, { inFlight }) => sum + inFlight, 0),
    streamsAtRest.length,
    'jobs are still in flight',
  )
  assert(
    world.recyclings.every(({ isOver }) => isOver),
    'recycle never resolved',
  )
  assert(world.isClosed, 'close never resolved')
  assert(
    world.threads.every(({ near }) => near.isDead && !near.listenerCount),
    'a worker is left',
  )
}

/** Idling and recycling lose nothing, and an orderly end loses only what its thread had begun. */
function onlyBegunWorkIsLost(world) {
  const { options, hasCrashed, hasCrashedAbruptly } = world
  const isKillable = options.some(({ killAfter }) => killAfter)
  const isReplaced = options.every(({ restart }) => restart.limit === 20) && !world.hasClosedHost
  if (isKillable || hasCrashedAbruptly || (hasCrashed && !isReplaced)) return
  const isLoss = (error) => error?.code === 'WORKER_LOST'
  for (const send of world.sends) {
    const [{ value, error } = {}] = send.settled
    const losses = [error, ...(value?.errors ?? [])].filter(isLoss).length
    assert(losses <= (hasCrashed ? runsOf(world, send).length : 0), `send ${send.serial} was lost`)
  }
  const cutShort = world.runs.filter(({ ended }) => hasCrashed && !ended).length
  const reported = world.reports.filter(({ error, handler }) => isLoss(error) && handler).length
  assert(reported <= cutShort, `${reported} emits were reported lost, of ${cutShort} cut short`)
}

export const rules = [
  onlyBegunWorkIsLost,
  nothingRunsTwice,
  everyCallSettlesTruly,
  everyEmitIsAccountedFor,
  orderHolds,
  limitsHold,
  nothingIsLeft,
]
