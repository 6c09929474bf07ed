/** Answers `/latch?id&count` once `count` requests with that id have come. See fixtures/latch.js. */
export function latchServer() {
  const latches = new Map()
  const serve = (request, response) => {
    const query = new URL(request.url, 'http://localhost').searchParams
    const latch = latches.get(query.get('id')) ?? { arrived: 0, waiting: [] }
    latches.set(query.get('id'), latch)
    latch.arrived++
    latch.waiting.push({ count: Number(query.get('count')), response })
    latch.waiting = latch.waiting.filter((waiter) => {
      if (waiter.count <= latch.arrived) waiter.response.end()
      return waiter.count > latch.arrived
    })
  }
  return {
    name: 'latch-server',
    configureServer: (server) => void server.middlewares.use('/latch', serve),
  }
}
