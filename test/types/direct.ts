// Compiled, never run: direct connections. Each `@ts-expect-error` must not compile.
import { Worker as NodeWorker, MessageChannel as NodeChannel } from 'node:worker_threads'
import { connectionOf, expose, release, remote, transfer, withOptions } from 'threadbus/direct'
import { wrap, type Client, type Handle, type HostState, type ReplyStream } from 'threadbus/direct'
import type { Client as BusClient } from 'threadbus/services'
import { expectTypeOf } from 'vitest'

class Statement {
  run(...values: string[]): number {
    return values.length
  }
}

const db = {
  name: 'notes',
  count: (table: string) => table.length,
  prepare: () => remote(new Statement()),
  dump: () => transfer(new Uint8Array(1), []),
  watch(_onChange: (table: string) => void) {},
  *scan() {
    yield 1
  },
}
type Db = typeof db
declare const worker: Worker
declare const port: MessagePort

expectTypeOf(expose(db)).toEqualTypeOf<() => void>()
expose(db, { port, concurrency: 1, errors: [RangeError], onError: (_error, { tag }) => tag })
expose(new Statement(), { port: new NodeChannel().port1 })
// @ts-expect-error a callback's result arrives as a promise
expose({ sort: (compare: (a: number) => number) => compare(1) })
// @ts-expect-error codecs need a bus
expose(db, { codecs: [] })

for (const source of [worker, port, () => worker, () => port, async () => port]) wrap<Db>(source)
wrap<Db>(new NodeWorker('./db.js'))
wrap<Db>(() => new NodeWorker('./db.js'))
wrap<Db>((signal) => (expectTypeOf(signal).toEqualTypeOf<AbortSignal>(), port))
// @ts-expect-error an address is no worker
wrap<Db>('./db.js')
// @ts-expect-error a pool needs a bus
wrap<Db>(() => worker, { size: 2 })

const api = wrap<Db>(() => worker, {
  lazy: true,
  startTimeout: 1000,
  restart: { limit: 1 },
  onConnect: (client) => expectTypeOf(client).toEqualTypeOf<Client<Db>>(),
})
expectTypeOf(api).toEqualTypeOf<BusClient<Db>>()
expectTypeOf(api.count('a')).toEqualTypeOf<Promise<number>>()
expectTypeOf(api.scan()).toEqualTypeOf<ReplyStream<number>>()
expectTypeOf(await api.dump()).toEqualTypeOf<Uint8Array<ArrayBuffer>>()
await api.watch(remote((table) => expectTypeOf(table).toEqualTypeOf<string>()))
// @ts-expect-error only methods are served
void api.name
// @ts-expect-error a table has a name
await api.count(1)

using statement = await api.prepare()
expectTypeOf(statement).toEqualTypeOf<Handle<Statement>>()
release(statement)
// @ts-expect-error a client is ended through its connection
release(api)

const options = { signal: AbortSignal.abort(), timeout: 1, supersede: 'a', transfer: [], ahead: 1 }
expectTypeOf(withOptions(api, options)).toEqualTypeOf<Client<Db>>()

const connection = connectionOf(api)
expectTypeOf(connection.state).toEqualTypeOf<HostState>()
expectTypeOf(connection.ready).toEqualTypeOf<Promise<void>>()
await connection.close({ timeout: 1000 })
// @ts-expect-error only a host can be recycled
connection.recycle()
