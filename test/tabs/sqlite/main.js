import * as allTabs from './all-tabs/notes.js'
import * as oneTab from './one-tab/notes.js'

const { openNotes } = location.search === '?one-tab' ? oneTab : allTabs
globalThis.app = { notes: openNotes((rows) => void (globalThis.app.shown = rows.flat())) }
