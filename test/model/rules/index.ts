// Each group has checks for after every `step`, for the world at `rest`, and for when it has `closed`.
// Rule 2 compares two plays, in `sameness.ts`. Rule 7, on cost, is in `cost.test.ts`.
import { accounts } from './accounts.ts'
import { order } from './order.ts'
import { ownership } from './ownership.ts'
import { plannedEnds } from './planned-ends.ts'
import { selfCalls } from './self-calls.ts'
import { nothingIsUncaught, settling } from './settling.ts'
import { leftovers, traces } from './traces.ts'

/** The particular come before the general, so that a failure names the nearest rule. */
const GROUPS = [ownership, selfCalls, plannedEnds, traces, order, accounts, settling, leftovers]

export function checkRules(world, stage) {
  nothingIsUncaught(world)
  for (const group of GROUPS) for (const check of group[stage] ?? []) check(world)
}
