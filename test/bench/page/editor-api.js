// One object for every library that calls methods: the everyday handlers, and two with larger values.
import { handlers } from './editor.js'

const RECORDS = Array.from({ length: 50 }, (_, id) => ({
  id,
  title: `Note ${id}`,
  tags: ['draft', `week ${id % 5}`],
  author: { name: `Author ${id % 7}`, isAdmin: id % 7 === 0 },
}))

const countNodes = ({ children }) => children.reduce((sum, it) => sum + countNodes(it), 1)

export const api = { ...handlers, ready() {}, records: () => RECORDS, countNodes }

/** A syntax tree of this many nodes, each with up to three children. */
export function treeOf(size) {
  const nodes = Array.from({ length: size }, (_, id) => ({
    type: `kind${id % 9}`,
    start: id,
    children: [],
  }))
  for (let id = 1; id < size; id++) nodes[Math.floor((id - 1) / 3)].children.push(nodes[id])
  return nodes[0]
}
