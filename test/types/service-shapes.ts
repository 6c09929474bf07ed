// Compiled with `declaration`, never run: the less common shapes of services. It imports one entry only.
import { client, currentContext, remote, service, withOptions } from 'threadbus/services'
import type { Handle, Remote, ReplyStream } from 'threadbus/services'
import { expectTypeOf } from 'vitest'

declare const bus: Parameters<typeof client>[0]

export class Table<Row> {
  rows: Row[] = []
  constructor() {
    bus.register(service('table', this))
  }
  add(row: Row) {
    return this.rows.push(row)
  }
  async all() {
    return this.rows
  }
  serve() {
    return service('s', this)
  }
}

export const serveTable = <Row>(table: Table<Row>) => service('table', table)
export const serveAny = <Service extends object>(it: Service) => service('any', it)
export const connectAny = <Service extends object>() => client<Service>(bus, 'any')

export class Cursor {
  step() {
    return true
  }
}

export declare class Store {
  later(): Promise<Generator<number>>
  keys(): Promise<MapIterator<string>>
  body(): Promise<ReadableStream<Uint8Array> | null>
  perhaps(): Generator<number> | undefined
  folder(): Promise<FileSystemDirectoryHandle>
  open(name: string, asCursor: true): Promise<Remote<Cursor>>
  open(name: string): Promise<number[]>
  size(of: 'text'): string
  size(of: 'count'): number
  cursor(): Remote<Cursor>
  transaction<Result>(body: (tx: Remote<Cursor>) => Promise<Result>): Promise<Result>
  locked<Result>(name: string, body: (tx: Remote<Cursor>) => Promise<Result>): Promise<Result>
  map<Item>(items: Item[], visit: (item: Item) => void): Promise<Item>
  unsubscriber(): Remote<() => void>
  count(source: Handle<() => number>): Promise<number>
  adopt(cursor: Cursor, also: { others: Cursor[] }): void
  load(url: string, options: { signal?: AbortSignal }): Promise<string>
  wait(signal: AbortSignal): void
}

export const handlers = service('store', new Store())
export const store = client<Store>(bus, 'store')
export const urgent = withOptions(store, { priority: 100 })
export const { later, open, cursor, count, adopt, unsubscriber } = store
export const opened = await store.cursor()
export const marked = remote(new Cursor())
export const context = currentContext()

expectTypeOf(store.later()).toEqualTypeOf<ReplyStream<number>>()
expectTypeOf(store.keys()).toEqualTypeOf<ReplyStream<string>>()
expectTypeOf(store.body()).toEqualTypeOf<Promise<ReplyStream<Uint8Array> | null>>()
expectTypeOf(store.perhaps()).toEqualTypeOf<Promise<ReplyStream<number> | undefined>>()
expectTypeOf(store.folder()).toEqualTypeOf<Promise<FileSystemDirectoryHandle>>()
expectTypeOf(await store.open('a', true)).toEqualTypeOf<Handle<Cursor>>()
expectTypeOf(await store.open('a')).toEqualTypeOf<number[]>()
expectTypeOf(await store.size('text')).toEqualTypeOf<string>()
expectTypeOf(await store.size('count')).toEqualTypeOf<number>()
expectTypeOf(store.transaction(async (tx) => tx)).resolves.toEqualTypeOf<Handle<Cursor>>()
expectTypeOf(store.locked('a', (tx) => tx.step())).toEqualTypeOf<Promise<boolean>>()
expectTypeOf(store.map([1], () => {})).toEqualTypeOf<Promise<number>>()
await store.count(remote(async () => 1))
await store.count(remote(() => 1))
await store.load('', { signal: AbortSignal.timeout(1) })
await store.wait(AbortSignal.timeout(1))
// @ts-expect-error a wrong result
await store.count(remote(async () => 'one'))
// @ts-expect-error no mark
await store.count(async () => 1)
// @ts-expect-error no such overload
await store.open('a', false)

// oxlint-disable-next-line typescript/no-explicit-any
await client<any>(bus, 'loose').anything(1, 2)
