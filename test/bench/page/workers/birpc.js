import { createBirpc } from 'birpc'
import { digest } from '../work.js'

createBirpc(
  { digest },
  { post: (data) => postMessage(data), on: (take) => (self.onmessage = ({ data }) => take(data)) },
)
