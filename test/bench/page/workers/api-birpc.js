import { createBirpc } from 'birpc'
import { api } from '../editor-api.js'

createBirpc(api, {
  post: (data) => postMessage(data),
  on: (take) => (self.onmessage = ({ data }) => take(data)),
})
