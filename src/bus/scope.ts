import type { Definitions } from '../core/events/definitions.js'
import { closedError, type BusError } from '../base/errors.js'
import { unproxied } from '../base/unproxied.js'
import { ListenerTable } from '../core/handlers/listener-table.js'
import type { Messenger } from '../core/events/types.js'
import type { Scope } from './types.js'

type MessengerFor = (table: ListenerTable, chain: readonly ListenerTable[]) => Messenger

/** The scopes directly below a bus or another scope. */
export class Scopes {
  readonly #definitions: Definitions
  readonly #parent: ListenerTable
  readonly #chain: readonly ListenerTable[]
  readonly #messengerFor: MessengerFor
  readonly #enders = new Set<(error: BusError) => void>()

  /** `chain` has the tables between these scopes and the bus, innermost first. */
  constructor(
    definitions: Definitions,
    parent: ListenerTable,
    chain: readonly ListenerTable[],
    messengerFor: MessengerFor,
  ) {
    this.#definitions = definitions
    this.#parent = parent
    this.#chain = chain
    this.#messengerFor = messengerFor
  }

  create(): Scope {
    if (this.#parent.ended) throw this.#parent.ended
    const table = new ListenerTable(this.#definitions, () => {})
    const chain = [table, ...this.#chain]
    const children = new Scopes(this.#definitions, table, chain, this.#messengerFor)
    const end = (error: BusError): void => {
      children.end(error)
      this.#enders.delete(end)
      table.end(error)
    }
    this.#enders.add(end)
    return unproxied({
      ...this.#messengerFor(table, chain),
      scope: () => children.create(),
      close: () => end(closedError('This scope')),
    })
  }

  end(error: BusError): void {
    for (const end of this.#enders) end(error)
  }
}
