import { DEFAULT_PRIORITY } from './priority.js'

/** Whatever can wait in a `PriorityQueue`. */
export class Queued {
  priority = DEFAULT_PRIORITY
  /** Among equal priorities the lower order goes first, and among equal orders the lower turn. */
  order: number
  turn = 0
  /** The queue that it waits in, and its links there. Only that queue sets them. */
  queue: PriorityQueue | undefined = undefined
  child: Queued | undefined = undefined
  sibling: Queued | undefined = undefined
  /** The member whose `child` or `sibling` it is. */
  before: Queued | undefined = undefined

  constructor(order: number) {
    this.order = order
  }
}

/** The one of the two that goes first. */
export function sooner<Member extends Queued>(
  a: Member | undefined,
  b: Member | undefined,
): Member | undefined {
  return a && b ? (precedes(b, a) ? b : a) : (a ?? b)
}

function precedes(a: Queued, b: Queued): boolean {
  return (b.priority - a.priority || a.order - b.order || a.turn - b.turn) < 0
}

/**
 * A pairing heap: a member can join at any rank, and leave from any. Members that come in order
 * form a chain, so that each step then takes constant time.
 */
export class PriorityQueue<Member extends Queued = Queued> {
  first: Member | undefined = undefined
  #newest: Member | undefined = undefined

  add(member: Member): void {
    const newest = this.#newest
    member.queue = this
    this.#newest = member
    if (newest && !precedes(member, newest)) adopt(newest, member)
    else this.first = this.first ? (meld(this.first, member) as Member) : member
  }

  remove(member: Member): void {
    const { before, sibling, child } = member
    const rest = child?.sibling ? meldAll(child) : child
    if (rest) rest.before = undefined
    if (member === this.#newest) this.#newest = undefined
    member.queue = member.child = member.sibling = member.before = undefined
    if (!before) return void (this.first = rest as Member | undefined)
    if (before.child === member) before.child = sibling
    else before.sibling = sibling
    if (sibling) sibling.before = before
    if (rest) this.first = meld(this.first!, rest) as Member
  }
}

function adopt(parent: Queued, member: Queued): Queued {
  const { child } = parent
  if (child) child.before = member
  member.sibling = child
  member.before = parent
  parent.child = member
  return parent
}

function meld(a: Queued, b: Queued): Queued {
  return precedes(b, a) ? adopt(b, a) : adopt(a, b)
}

/** Melds siblings in pairs, and then the pairs from the last, which is what keeps the heap shallow. */
function meldAll(first: Queued): Queued {
  const pairs: Queued[] = []
  for (let one: Queued | undefined = first; one;) {
    const other: Queued | undefined = one.sibling
    const next: Queued | undefined = other?.sibling
    const pair = other ? meld(one, other) : one
    pair.sibling = undefined
    pairs.push(pair)
    one = next
  }
  return pairs.reduceRight((all, pair) => meld(pair, all))
}
