// Hand-written postMessage at its leanest: one kind of work a worker, so no message needs a tag.
import { burn, digest, digestAll, ends } from '../work.js'

let sum = 0
const modes = {
  add: (data) => (data ? (sum += digest(data)) : postMessage([sum, (sum = 0)][0])),
  ask: ([id, payload]) => postMessage([id, digest(payload)]),
  records: (records) => postMessage(digestAll(records)),
  burn: (jobs) => postMessage(jobs.reduce((total, steps) => total + burn(steps), 0)),
  bounce: (buffer) => postMessage([buffer, ends(buffer)], [buffer]),
}
const handle = modes[self.name]
self.onmessage = ({ data }) => handle(data)
