// Compiled, never run: services and their clients. Each `@ts-expect-error` must not compile.
import { createBus, transfer, type ReplyStream } from 'threadbus'
import { client, currentContext, release, remote, service, withOptions } from 'threadbus/services'
import type { Handle, Remote } from 'threadbus/services'
import { createRegistry } from 'threadbus/worker'
import { expectTypeOf } from 'vitest'

type Json = string | number | null | Json[] | { [key: string]: Json }
type Tree = (() => void) | Tree[]

interface Row {
  id: number
  at: Date
  parent?: Row
}

interface Opened {
  name: string
  statements: Remote<Statement>[]
}

interface SortOptions {
  compare: (a: Row, b: Row) => number
}

class Money {
  #cents = 0
  plus(other: Money): number {
    return this.#cents + other.#cents
  }
}

class Statement {
  sql = ''
  run(...values: string[]): number {
    return values.length
  }
  *rows(): Generator<Row> {}
}

const db = {
  size: 1,
  loose: JSON.parse('1'),
  query: (_sql: string, _limit?: number): Row[] => [],
  async first<Item>(items: Item[]): Promise<Item | undefined> {
    return items[0]
  },
  prepare: (_sql: string) => remote(new Statement()),
  maybe: () => (Math.random() ? remote(new Statement()) : undefined),
  open: (): Opened => ({ name: '', statements: [] }),
  finish(_statement: Statement, _more: Statement[] = []) {},
  async transaction(body: (tx: Remote<Statement>) => Promise<void>) {
    await body(remote(new Statement()))
  },
  async *scan(_table: string) {
    yield {} as Row
  },
  *chunks() {
    yield transfer(new Uint8Array(), [])
  },
  watch: (_onChange: (table: string) => void) => remote((): boolean => true),
  ask: (_prompt: (question: string) => Promise<number>) => {},
  load(_options: { url: string; onProgress?(done: number): void }) {},
  adopt: (other: Handle<Statement>) => other.run('a'),
  giveBack: (other: Handle<Statement>) => other,
  read: () => transfer(new Uint8Array(), []),
  put: (json: Json, _money: Money, _canvas?: OffscreenCanvas, _port?: MessagePort) => json,
  money: () => new Money(),
  walk(_tree: Tree) {},
  parse: (_value: unknown, _tell: (n: number) => void) => JSON.parse(''),
  fail(): never {
    throw currentContext().signal.reason
  },
}

const bus = createBus()
for (const it of [bus, bus.scope(), createRegistry()]) it.register(service('db', db))
service('statement', new Statement(), { concurrency: 1 })
const remoteDb = client<typeof db>(bus, 'db', { timeout: 100, ahead: 4 })

expectTypeOf(remoteDb.query).toEqualTypeOf<(sql: string, limit?: number) => Promise<Row[]>>()
expectTypeOf(await remoteDb.first([1])).toEqualTypeOf<number | undefined>()
expectTypeOf(remoteDb.scan('notes')).toEqualTypeOf<ReplyStream<Row>>()
expectTypeOf(remoteDb.chunks()).toEqualTypeOf<ReplyStream<Uint8Array<ArrayBuffer>>>()
expectTypeOf(remoteDb.read()).toEqualTypeOf<Promise<Uint8Array<ArrayBuffer>>>()
expectTypeOf(remoteDb.put({ a: [1] }, new Money())).toEqualTypeOf<Promise<Json>>()
expectTypeOf(remoteDb.money()).toEqualTypeOf<Promise<Money>>()
expectTypeOf(remoteDb.fail()).toEqualTypeOf<Promise<never>>()
expectTypeOf(await remoteDb.parse(1, (n) => n.toFixed())).toBeAny()
expectTypeOf(withOptions(remoteDb, { supersede: 'typing' })).toEqualTypeOf(remoteDb)
await remoteDb.put(null, new Money(), new OffscreenCanvas(1, 1), new MessageChannel().port1)
await remoteDb.walk([() => {}, [[() => {}]]])
// @ts-expect-error no such method
remoteDb.missing()
// @ts-expect-error a property
void remoteDb.size
// @ts-expect-error a property of any type
void remoteDb.loose
// @ts-expect-error a wrong argument
remoteDb.query(1)
// @ts-expect-error a missing one
remoteDb.query()
// @ts-expect-error a method that is no generator
for await (const _ of remoteDb.query(''));
// @ts-expect-error a client cannot be written to
remoteDb.query = async () => []
// @ts-expect-error no such option
withOptions(remoteDb, { timeOut: 1 })

using statement = await remoteDb.prepare('')
expectTypeOf(statement).toEqualTypeOf<Handle<Statement>>()
expectTypeOf(statement.run('a', 'b')).toEqualTypeOf<Promise<number>>()
expectTypeOf(withOptions(statement, { timeout: 1 }).rows()).toEqualTypeOf<ReplyStream<Row>>()
expectTypeOf(await remoteDb.maybe()).toEqualTypeOf<Handle<Statement> | undefined>()
expectTypeOf((await remoteDb.open()).statements).toEqualTypeOf<Handle<Statement>[]>()
expectTypeOf(await remoteDb.giveBack(remote(new Statement()))).toEqualTypeOf<Statement>()
await remoteDb.finish(statement, [statement])
await remoteDb.adopt(remote(new Statement()))
release(statement)
// @ts-expect-error a handle has no properties
void statement.sql
// @ts-expect-error a handle of another thing
await remoteDb.finish(await remoteDb.watch(() => {}))
// @ts-expect-error a copy, where the method wants a handle
await remoteDb.adopt(new Statement())
// @ts-expect-error no object
remote(5)
// @ts-expect-error a client is no handle
release(remoteDb)
// @ts-expect-error a handle that was not awaited
release(remoteDb.prepare(''))

await remoteDb.transaction(async (tx) => expectTypeOf(tx.run()).toEqualTypeOf<Promise<number>>())
await remoteDb.load({ url: '', onProgress: (done) => expectTypeOf(done).toEqualTypeOf<number>() })
await remoteDb.ask((question) => question.length)
await remoteDb.ask(async (question) => question.length)
const stop = await remoteDb.watch(remote((table) => expectTypeOf(table).toEqualTypeOf<string>()))
expectTypeOf(stop()).toEqualTypeOf<Promise<boolean>>()
// @ts-expect-error a callback with a wrong result
await remoteDb.ask(() => 'one')
// @ts-expect-error a callback with a wrong parameter
await remoteDb.watch((_table: number) => {})

// Each of these would get a promise where it expects a value.
const direct = { filter(_test: (row: Row) => boolean) {} }
const optional = { filter(_value: unknown, _test?: () => boolean) {} }
const inLiteral = { sort(_options: { key(): number }) {} }
const inInterface = { sort(_options: SortOptions[]) {} }
// @ts-expect-error in an argument
service('s', direct)
// @ts-expect-error when it may also return nothing
service('s', { filter(_test: (row: Row) => boolean | void) {} })
service('s', { each(_visit: (row: Row) => void | Promise<void>, _log: () => unknown) {} })
// @ts-expect-error in an optional one
service('s', optional)
// @ts-expect-error in an object
service('s', inLiteral)
// @ts-expect-error in an interface
service('s', inInterface)
// @ts-expect-error and nor can they be called
client<typeof direct>(bus, 's').filter(() => true)
// @ts-expect-error in an optional argument
client<typeof optional>(bus, 's').filter(1, () => true)
// @ts-expect-error in an object
client<typeof inLiteral>(bus, 's').sort({ key: () => 1 })
// @ts-expect-error in an interface
client<typeof inInterface>(bus, 's').sort([{ compare: () => 1 }])
service('s', { filter(_test: (row: Row) => boolean | Promise<boolean>) {} })
service('s', {
  twice: (n: number) => 2 * n,
  four() {
    return this.twice(2)
  },
})
