import { checkList } from '../base/checks.js'
import type { Send } from '../core/handlers/endpoint.js'
import { Mode } from '../core/events/results.js'
import type { Run } from '../core/handlers/run.js'
import { coalesce } from '../base/timing.js'
import { onNextTurn } from '../transports/turns.js'
import type { CallOptions } from '../core/events/types.js'
import { eventOf, TALLY } from './events.js'
import { closedHandle, isGone } from './failures.js'
import { Line } from './line.js'
import type { Peer } from './peer.js'

/** In place of a thread's address: the call for which a value was lent holds it. */
export const ITS_CALL = -1

/** The first member of a tally's payload. An id follows. */
export const enum Tally {
  /** The sender has found this in a call's arguments. */
  Claim,
  Release,
  /** Which of these, of the sender's, does the receiver not have? */
  Ask,
  /** Runs a function that services have lent for their own ends, with the member that follows. */
  Run,
}

/** An entry of the export table. */
export interface Loan {
  readonly value: object
  /** The `this` of a callback. */
  readonly self: object | undefined
  readonly holders: Set<number>
  /** The unfinished runs of a callback. */
  runs?: Set<Run>
  onEnd?: () => void
}

/** What all the handles of one lent value share. Once nothing refers to it, it is given back. */
export interface Hold {
  readonly owner: number
  readonly id: number
  readonly isCallback: boolean
  /** One until it is closed, and one for each unsettled call that needs it. */
  uses: number
  isClosed?: boolean
}

/** Where the calls of a client, a handle or a callback go. */
export interface Target {
  readonly ledger: Ledger
  /** Set if calls may leave through another peer than at first, by their option `to`. */
  readonly ledgerFor?: (to?: object) => Ledger
  readonly send: Send
  readonly options: CallOptions
  /** What the tags of a service's methods begin with, or else a borrowed value. */
  readonly prefix?: string
  readonly hold?: Hold
}

type Reaction = (value: never) => unknown

let lastId = 0

/** One peer's export and import tables: what it has lent and to whom, and what it has borrowed. */
export class Ledger {
  /** Keeps this peer's calls settling in the order of their ends. */
  readonly line = new Line()
  readonly #lent = new Map<number, Loan>()
  /** By owner and id, each with what is to follow when it is given back. */
  readonly #borrowed = new Map<string, (() => void) | undefined>()
  readonly #forgotten = new FinalizationRegistry<[number, number]>((it) => this.#giveBack(...it))
  /** The ids that each thread is yet to be asked about. */
  readonly #unconfirmed = new Map<number, number[]>()
  readonly #chores: (() => void)[] = []
  readonly #doChoresSoon = coalesce(() => this.doChores(), onNextTurn)

  /** `proxyOf` makes what users' code gets for a borrowed value. */
  constructor(
    readonly peer: Peer,
    readonly proxyOf: (target: Target, isFunction: boolean) => object,
  ) {}

  /** Gives the id by which the holder can reach the value. */
  lend(value: object, holder: number, self?: object): number {
    if (!this.#lent.size) this.peer.keep?.(true)
    this.#lent.set(++lastId, { value, self, holders: new Set() })
    this.#addHolder(lastId, holder)
    return lastId
  }

  find(id: number): Loan {
    const loan = this.#lent.get(id)
    if (!loan) throw closedHandle()
    return loan
  }

  drop(id: number, holder: number): void {
    const loan = this.#lent.get(id)
    if (!loan?.holders.delete(holder) || loan.holders.size) return
    this.#lent.delete(id)
    if (!this.#lent.size) this.peer.keep?.(false)
    loan.onEnd?.()
  }

  /** The thread with this address has ended. */
  onGone(address: number): void {
    for (const id of this.#lent.keys()) this.drop(id, address)
  }

  /** This peer has no more connection. */
  clear(): void {
    this.#lent.clear()
    this.#borrowed.clear()
  }

  borrow(owner: number, id: number, isCallback: boolean): Hold {
    const hold = { owner, id, isCallback, uses: 1 }
    if (isCallback) return hold
    this.#borrowed.set(`${owner} ${id}`, undefined)
    this.#forgotten.register(hold, [owner, id])
    return hold
  }

  /** `then` must not refer to the hold, which could else never be collected. */
  whenGivenBack({ owner, id }: Hold, then: () => void): void {
    this.#borrowed.set(`${owner} ${id}`, then)
  }

  /** Keeps a borrowed value for a call, which a release could overtake, until `endUse`. */
  use(hold: Hold): void {
    if (hold.isClosed) throw closedHandle(true)
    hold.uses++
  }

  endUse(hold: Hold): void {
    if (!--hold.uses && !hold.isCallback) this.#giveBack(hold.owner, hold.id)
  }

  close(hold: Hold): void {
    if (!hold.isClosed) this.endUse(hold)
    hold.isClosed = true
  }

  /** Sends a tally. It is a request, so that the end of either thread is nobody's failure. */
  tell(
    options: CallOptions,
    payload: number[],
    resolve: Reaction = () => {},
    reject: Reaction = () => {},
  ): void {
    try {
      this.peer.send(Mode.Request, eventOf(TALLY), payload, options, { resolve, reject })
    } catch (refusal) {
      reject(refusal as never)
    }
  }

  /** Answers a tally from the thread with this address. */
  onTally([tally, ...ids]: number[], sender: number): unknown {
    const id = ids[0]!
    if (tally === Tally.Ask) return ids.filter((it) => !this.#borrowed.has(`${sender} ${it}`))
    if (tally === Tally.Run)
      return (this.#lent.get(id)?.value as Reaction | undefined)?.(ids[1] as never)
    return tally === Tally.Claim ? this.#addHolder(id, sender) : this.drop(id, sender)
  }

  /** Runs a chore when the event loop next turns, or else at `doChores`. */
  later(chore: () => void): void {
    this.#chores.push(chore)
    this.#doChoresSoon()
  }

  doChores(): void {
    for (const chore of this.#chores.splice(0)) chore()
  }

  #giveBack(owner: number, id: number): void {
    const key = `${owner} ${id}`
    this.#borrowed.get(key)?.()
    if (this.#borrowed.delete(key)) this.tell({ address: owner }, [Tally.Release, id])
  }

  #addHolder(id: number, holder: number): void {
    this.#lent.get(id)?.holders.add(holder)
    if (holder === ITS_CALL || this.#unconfirmed.get(holder)?.push(id)) return
    this.#unconfirmed.set(holder, [id])
    this.later(() => this.#confirm(holder))
  }

  /**
   * A reply can be dropped on its way, and a thread can end before its claim is read. So each new
   * holder is asked, by a message that follows the reply.
   */
  #confirm(address: number): void {
    const ids = this.#unconfirmed.get(address)!
    const drop = (missing: number[]): void =>
      checkList('ids', missing).forEach((id) => this.drop(id, address))
    this.#unconfirmed.delete(address)
    this.tell({ address }, [Tally.Ask, ...ids], drop, (error) => isGone(error) && drop(ids))
  }
}
