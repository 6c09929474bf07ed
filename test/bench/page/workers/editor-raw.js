import { handlers, total } from '../editor.js'

self.onmessage = ({ data }) => (data ? handlers[data.name](data.payload) : postMessage(total()))
