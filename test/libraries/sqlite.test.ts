// The manual's sample for SQLite, with the real library.
import { expect, test } from 'vitest'
import { start } from '../../.cache/libraries/sqlite/page.js'
import { e, fate, newBus } from '../support/harness.ts'

const ENDLESS =
  'with recursive c(n) as (select begun() union all select n + 1 from c) select max(n) from c'
const COUNT =
  'with recursive c(n) as (select 1 union all select n + 1 from c limit 5000) select max(n) from c'

test('a newer search stops an endless query, and runs on the same open database', async () => {
  const bus = newBus()
  const search = start(bus)
  await search('create table notes (body)')
  await search("insert into notes values ('kept')")
  for (const _round of [1, 2]) {
    const endless = fate(search(ENDLESS))
    await bus.next(e.note)
    const bystander = fate(bus.request(e.a, COUNT))
    expect(await search('select body from notes')).toEqual([{ body: 'kept' }])
    expect([await endless, await bystander]).toEqual(['SUPERSEDED', 5000])
  }
})
