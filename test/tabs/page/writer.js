import { seeded } from '../../support/random.js'

const WRITERS = 3

/** Writes texts that no other write has, and tells the driver at once what became of each. */
export function keepWriting(app, seed) {
  const random = seeded(seed)
  const prefix = crypto.randomUUID().slice(0, 8)
  const open = new Set()
  let count = 0
  let session = 0

  async function write() {
    const text = `${prefix}-${count++}`
    const texts = random() < 0.25 ? [`${text}a`, `${text}b`] : [text]
    const addAll = async (transaction) => {
      for (const it of texts) await transaction.add(it)
    }
    const error = await app.fate(texts[1] ? app.store.transaction(addAll) : app.store.add(text))
    globalThis.tell(JSON.stringify({ texts, error }))
  }

  async function loop(own) {
    while (own === session) {
      const writing = write()
      open.add(writing)
      await writing
      open.delete(writing)
      await new Promise((resolve) => setTimeout(resolve, random() * 30))
    }
  }

  function begin() {
    for (let n = 0; n < WRITERS; n++) void loop(session)
  }

  // The driver keeps the accounts, so that this page's heap holds only what the library does.
  app.onChange = () => (app.news.length = app.notes.length = 0)
  app.settled = async () => void (await Promise.all(open))
  app.pause = async () => {
    session++
    await app.settled()
    await app.host.close()
  }
  app.resume = () => {
    app.connect()
    begin()
  }
  begin()
}
