import type { Definitions } from '../core/definitions.js'
import { closedError, type BusError } from '../core/errors.js'
import { ListenerTable } from '../core/listener-table.js'
import { createMessenger, type Send } from '../core/messenger.js'
import type { Scope } from './types.js'

/** The scopes directly below a bus or another scope. */
export class Scopes {
  readonly #definitions: Definitions
  readonly #parent: ListenerTable
  readonly #chain: readonly ListenerTable[]
  readonly #senderFor: (scopes: readonly ListenerTable[]) => Send
  readonly #enders = new Set<(error: BusError) => void>()

  /** `chain` has the tables between these scopes and the bus, innermost first. */
  constructor(
    definitions: Definitions,
    parent: ListenerTable,
    chain: readonly ListenerTable[],
    senderFor: (scopes: readonly ListenerTable[]) => Send,
  ) {
    this.#definitions = definitions
    this.#parent = parent
    this.#chain = chain
    this.#senderFor = senderFor
  }

  create(): Scope {
    if (this.#parent.ended) throw this.#parent.ended
    const table = new ListenerTable(this.#definitions, () => {})
    const chain = [table, ...this.#chain]
    const children = new Scopes(this.#definitions, table, chain, this.#senderFor)
    const end = (error: BusError): void => {
      children.end(error)
      this.#enders.delete(end)
      table.end(error)
    }
    this.#enders.add(end)
    return {
      ...createMessenger(table, this.#senderFor(chain)),
      scope: () => children.create(),
      close: () => end(closedError('This scope')),
    }
  }

  end(error: BusError): void {
    for (const end of this.#enders) end(error)
  }
}
