import { expect, test } from 'vitest'
import { checksOf, soak } from './soak.mjs'

test.each(['bus', 'direct'])(
  'a short soak balances its accounts: %s',
  { timeout: 180_000 },
  async (kind) => {
    const accounts = await soak({ kind, seed: 1, changes: 15 })
    const broken = Object.entries(checksOf(accounts)).filter(([, holds]) => !holds)
    expect(broken, JSON.stringify(accounts)).toEqual([])
  },
)
