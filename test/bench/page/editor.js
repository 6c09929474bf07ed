// The everyday traffic: what a drawing app might tell its worker. Six small events, of one to four objects.
const TOOLS = ['pen', 'brush', 'eraser']
const COLOURS = ['#1d3557', '#e63946', '#2a9d8f', '#f4a261']

export const payloadsByName = {
  point: (n) => ({ x: n % 1920, y: (n % 1080) + 0.5, pressure: (n % 8) / 8, tool: TOOLS[n % 3] }),
  type: (n) => ({ text: `word ${n}`, range: { from: n % 500, to: (n % 500) + 4 } }),
  select: (n) => ({ ids: [n, n + 3, n + 11], isAdded: n % 2 === 0 }),
  scroll: (n) => ({
    zoom: 1 + (n % 4) / 4,
    origin: { x: n % 640, y: n % 480 },
    size: { width: 1280, height: 720 },
  }),
  style: (n) => ({
    shape: `shape-${n % 97}`,
    changes: { fill: COLOURS[n % 4], stroke: { width: 1 + (n % 5), dashes: [4, 2] } },
  }),
  search: (n) => ({
    query: `layer ${n % 40}`,
    limit: 20,
    filters: [
      { field: 'isVisible', value: true },
      { field: 'owner', value: null },
    ],
  }),
}

let sum = 0
/** Gives what the handlers have read since it was last called. */
export const total = () => [sum, (sum = 0)][0]
const count = (read) => {
  sum += read
  return read
}

/** Each reads every field, and replies with what it read: as a number, or in a small object. */
export const handlers = {
  point: ({ x, y, pressure, tool }) => count(x + y * 2 + pressure * 8 + tool.length),
  type: ({ text, range }) => ({ read: count(text.length + range.from + range.to), isSaved: false }),
  select: ({ ids, isAdded }) => count(ids[0] + ids[1] + ids[2] + Number(isAdded)),
  scroll: ({ zoom, origin, size }) =>
    count(zoom * 4 + origin.x + origin.y + size.width + size.height),
  style: ({ shape, changes: { fill, stroke } }) => ({
    read: count(shape.length + fill.length + stroke.width + stroke.dashes[0] + stroke.dashes[1]),
    shape,
  }),
  search: ({ query, limit, filters: [first, second] }) => ({
    read: count(query.length + limit + first.field.length + second.field.length),
    hits: [Number(first.value), Number(second.value)],
  }),
}

export const readOf = (reply) => (typeof reply === 'number' ? reply : reply.read)
