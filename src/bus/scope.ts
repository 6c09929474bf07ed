import { closedError } from '../core/errors.js'
import { ListenerTable } from '../core/listener-table.js'
import { createMessenger } from '../core/messenger.js'
import type { Hub } from './hub.js'
import type { Scope } from './types.js'

/** `ancestors` are the tables between the new scope and the bus, innermost first. */
export function createScope(
  hub: Hub,
  ancestors: readonly ListenerTable[],
  siblings?: Set<Scope>,
): Scope {
  const { ended } = ancestors[0] ?? hub.table
  if (ended) throw ended
  const table = new ListenerTable(hub.definitions, () => {})
  const tables = [table, ...ancestors]
  const children = new Set<Scope>()
  const scope: Scope = {
    ...createMessenger(table, hub.sender(tables)),
    scope: () => createScope(hub, tables, children),
    close() {
      for (const child of children) child.close()
      siblings?.delete(scope)
      hub.scopes.delete(table)
      table.end(closedError('This scope'))
    },
  }
  siblings?.add(scope)
  hub.scopes.add(table)
  return scope
}
