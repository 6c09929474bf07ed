import type { Endpoint, Send } from '../core/endpoint.js'
import { BusError } from '../core/errors.js'
import { Role } from '../core/listener.js'
import { Mode } from '../core/results.js'
import { controllerOf, runOf, type Run } from '../core/run.js'
import { coalesce } from '../core/timing.js'
import { onNextTurn } from '../core/turns.js'
import type { CallOptions } from '../core/types.js'
import type { Copier } from '../wire/index.js'
import { CALL, eventOf, TALLY } from './events.js'

/** In place of a thread's address: the call in whose arguments a value was lent holds it. */
export const ITS_CALL = -1

/** The first member of a tally's payload. The rest are ids. */
const enum Tally {
  /** The sender has found these in a call's arguments. */
  Claim,
  Release,
  /** Which of these, of the sender's, does the receiver not have? */
  Ask,
}

interface Loan {
  readonly value: object
  readonly holders: Set<number>
  /** What ends each unfinished run, if it is a function. */
  runs?: Set<() => void>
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
  readonly send: Send
  readonly options: CallOptions
  /** A service's name, or else a borrowed value. */
  readonly name?: string
  readonly hold?: Hold
}

function closedHandle(): BusError {
  const cure = 'A callback ends with its call, unless it is passed as remote(callback).'
  return new BusError('CLOSED', `This handle or callback is closed. ${cure}`)
}

/** Whether a call failed because the thread that it was for, or this one, has ended. */
export function isGone(error: unknown): boolean {
  return error instanceof BusError && (error.code === 'CLOSED' || error.code === 'WORKER_LOST')
}

let lastId = 0

/** One thread's books: the values that it has lent and to whom, and those that it has borrowed. */
export class Ledger {
  readonly #lent = new Map<number, Loan>()
  readonly #borrowed = new Set<string>()
  readonly #forgotten = new FinalizationRegistry<[number, number]>((it) => this.#giveBack(...it))
  /** The ids that each thread is yet to be asked about. */
  readonly #unconfirmed = new Map<number, number[]>()
  /**
   * A reply can be dropped on its way, and a thread can end before its claim is read. So each new
   * holder is asked, by a message that follows the reply.
   */
  readonly #confirmSoon = coalesce(() => {
    for (const [holder, ids] of this.#unconfirmed) {
      const drop = (missing: number[]): void => missing.forEach((id) => this.drop(id, holder))
      this.#tell(holder, [Tally.Ask, ...ids], drop, (error) => isGone(error) && drop(ids))
    }
    this.#unconfirmed.clear()
  }, onNextTurn)

  /** `proxyOf` makes what users' code gets for a borrowed value. */
  constructor(
    readonly endpoint: Endpoint<Copier>,
    readonly proxyOf: (target: Target, isFunction: boolean) => object,
  ) {
    endpoint.table.add(
      Role.Receiver,
      eventOf(TALLY),
      (payload, context) => {
        const [tally, ...ids] = payload as number[]
        const sender = runOf(context).senderAddress
        if (tally === Tally.Ask) return ids.filter((id) => !this.#borrowed.has(`${sender} ${id}`))
        return tally === Tally.Claim ? this.#addHolder(ids[0]!, sender) : this.drop(ids[0]!, sender)
      },
      {},
      () => {
        this.#lent.clear()
        this.#borrowed.clear()
      },
    )
    endpoint.onGone = (address) => this.#lent.forEach((_, id) => this.drop(id, address))
  }

  /** Gives the id by which the holder can reach the value. */
  lend(value: object, holder: number): number {
    if (!this.#lent.size) this.endpoint.keep?.(true)
    this.#lent.set(++lastId, { value, holders: new Set() })
    this.#addHolder(lastId, holder)
    return lastId
  }

  find(id: number): object {
    const loan = this.#lent.get(id)
    if (!loan) throw closedHandle()
    return loan.value
  }

  /** Follows a lent function's run, which is async or streams, until `interrupt`. */
  follow(id: number, result: PromiseLike<unknown>, run: Run): Promise<unknown> {
    const loan = this.#lent.get(id)
    return new Promise((resolve, reject) => {
      let fail = reject
      const end = (): void => {
        const error = closedHandle()
        fail = (late) => isGone(late) || this.endpoint.report(late, CALL)
        reject(error)
        controllerOf(run).abort(error)
      }
      // The function itself may have cancelled its call.
      if (loan) (loan.runs ??= new Set()).add(end)
      else end()
      result.then(resolve, (error) => fail(error)).then(() => loan?.runs!.delete(end))
    })
  }

  /** A callback's call has failed, so its method must not go on waiting for it. */
  interrupt(id: number): void {
    for (const end of this.#lent.get(id)?.runs ?? []) end()
  }

  drop(id: number, holder: number): void {
    const holders = this.#lent.get(id)?.holders
    if (!holders?.delete(holder) || holders.size) return
    this.#lent.delete(id)
    if (!this.#lent.size) this.endpoint.keep?.(false)
  }

  /** `mustClaim`: it came in arguments, whose sender cannot know which thread will get them. */
  borrow(owner: number, id: number, isCallback: boolean, mustClaim: boolean): Hold {
    const hold = { owner, id, isCallback, uses: 1 }
    if (isCallback) return hold
    this.#borrowed.add(`${owner} ${id}`)
    this.#forgotten.register(hold, [owner, id])
    if (mustClaim) this.#tell(owner, [Tally.Claim, id])
    return hold
  }

  /** Keeps a borrowed value for a call, which a release could overtake. Gives what ends that. */
  use(hold: Hold): () => void {
    if (hold.isClosed) throw closedHandle()
    hold.uses++
    return () => this.#endUse(hold)
  }

  close(hold: Hold): void {
    if (!hold.isClosed) this.#endUse(hold)
    hold.isClosed = true
  }

  /** Calls `then` once all that other threads have sent to this one so far has begun. */
  catchUp(then: () => void): void {
    const { address } = this.endpoint
    // The page runs a call as it arrives. On a worker, a reply can pass the calls that wait.
    if (address) this.#tell(address, [Tally.Ask], then, then)
    else then()
  }

  #endUse(hold: Hold): void {
    if (!--hold.uses) this.#giveBack(hold.owner, hold.id)
  }

  #giveBack(owner: number, id: number): void {
    if (this.#borrowed.delete(`${owner} ${id}`)) this.#tell(owner, [Tally.Release, id])
  }

  #addHolder(id: number, holder: number): void {
    this.#lent.get(id)?.holders.add(holder)
    if (holder === ITS_CALL) return
    if (!this.#unconfirmed.get(holder)?.push(id)) this.#unconfirmed.set(holder, [id])
    this.#confirmSoon()
  }

  /** A request, so that the end of either thread is nobody's failure. */
  #tell(
    address: number,
    payload: number[],
    resolve: (missing: number[]) => void = () => {},
    reject: (error: unknown) => void = () => {},
  ): void {
    try {
      this.endpoint.send(Mode.Request, eventOf(TALLY), payload, { address }, { resolve, reject })
    } catch (refusal) {
      reject(refusal)
    }
  }
}
