import { createRegistry } from 'threadbus/worker'
import { editor } from '../editor-events.js'
import { handlers, total } from '../editor.js'

const registry = createRegistry()
for (const [name, handle] of Object.entries(handlers)) registry.on(editor[name], handle)
registry.on(editor.total, total)
registry.serve()
