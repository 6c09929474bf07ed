// Hand-written postMessage at its leanest: one kind of work a worker, so no message needs a tag.
import { burn, digest, digestAll, ends, payloads } from '../work.js'

let sum = 0
const modes = {
  add: (data) => (data ? (sum += digest(data)) : postMessage([sum, (sum = 0)][0])),
  ask: ([id, payload]) => postMessage([id, digest(payload)]),
  records: (records) => postMessage(digestAll(records)),
  burn: (jobs) => postMessage(jobs.reduce((total, steps) => total + burn(steps), 0)),
  flood(count) {
    for (let n = 0; n < count; n++) postMessage(payloads.small(n))
    postMessage(null)
  },
  bounce: (buffer) => postMessage([buffer, ends(buffer)], [buffer]),
}
const handle = modes[self.name]
self.onmessage = ({ data }) => handle(data)
