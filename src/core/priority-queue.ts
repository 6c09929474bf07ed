import { DEFAULT_PRIORITY } from './priority.js'

/** Whatever can wait in a `PriorityQueue`. */
export class Queued {
  priority = DEFAULT_PRIORITY
  /** The queue that it waits in, and its neighbours there. Only that queue sets them. */
  queue: PriorityQueue | undefined = undefined
  previous: this | undefined = undefined
  behind: this | undefined = undefined
}

/**
 * Highest priority first, and first in, first out within a priority. It is a linked list, so that
 * a cancelled member can leave from any position.
 */
export class PriorityQueue<Member extends Queued = Queued> {
  first: Member | undefined = undefined
  /** The last member of each priority, highest first. */
  readonly #lasts: Member[] = []

  /** Adds it behind the others of its priority, or else in front of them. */
  add(member: Member, inFront?: boolean): void {
    const lasts = this.#lasts
    const level = this.#levelOf(member)
    const isKnown = lasts[level]?.priority === member.priority
    const previous = isKnown && !inFront ? lasts[level] : level ? lasts[level - 1] : undefined
    if (level === lasts.length) lasts.push(member)
    else if (!isKnown) lasts.splice(level, 0, member)
    else if (!inFront) lasts[level] = member
    member.queue = this
    this.#join(member, previous ? previous.behind : this.first)
    this.#join(previous, member)
  }

  remove(member: Member): void {
    const { previous, behind, priority } = member
    if (behind?.priority !== priority) {
      const level = this.#levelOf(member)
      if (previous?.priority === priority) this.#lasts[level] = previous
      else if (behind) this.#lasts.splice(level, 1)
      else this.#lasts.pop()
    }
    this.#join(previous, behind)
    member.queue = member.previous = member.behind = undefined
  }

  /** The first member of each priority. */
  heads(): (Member | undefined)[] {
    return [this.first, ...this.#lasts.map((last) => last.behind)]
  }

  #join(front: Member | undefined, back: Member | undefined): void {
    if (front) front.behind = back
    else this.first = back
    if (back) back.previous = front
  }

  /** How many of the present priorities are higher than its own. */
  #levelOf({ priority }: Member): number {
    let low = 0
    for (let high = this.#lasts.length; low < high;) {
      const middle = (low + high) >> 1
      if (this.#lasts[middle]!.priority > priority) low = middle + 1
      else high = middle
    }
    return low
  }
}
