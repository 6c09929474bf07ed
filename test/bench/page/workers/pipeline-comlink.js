import { expose, wrap } from 'comlink'
import { adder, feed } from '../pipeline.js'

let next
expose({
  serve: (port) => expose(adder, port),
  connect: (port) => void (next = wrap(port)),
  feed: (load) => feed(next, load),
})
