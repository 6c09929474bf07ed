// Bare postMessage. The worker's name says what it does, and with which kind of data.
import { kinds, make } from '../data.js'

const [mode, kind] = self.name.split(' ')
const { digest, digestOne } = kinds[kind]
const value = mode === 'give' && make(kind)
let sum = 0
const handle = {
  digest: (data) => postMessage(digest(data)),
  add: (data) => (data ? (sum += digestOne(data)) : postMessage([sum, (sum = 0)][0])),
  give: (at) => postMessage(at < 0 ? value : value[at]),
}[mode]
self.onmessage = ({ data }) => handle(data)
