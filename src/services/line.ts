import { Queue } from '../base/queue.js'

interface Place {
  readonly step: () => void
  isReady: boolean
}

/** Runs steps in the order in which they joined, each once it is ready. */
export class Line {
  readonly #places = new Queue<Place>()
  #first: Place | undefined

  get isEmpty(): boolean {
    return !this.#first
  }

  /** Gives the function that makes the step ready. */
  join(step: () => void): () => void {
    const place = { step, isReady: false }
    if (this.#first) this.#places.push(place)
    else this.#first = place
    return () => {
      place.isReady = true
      for (let first; (first = this.#first)?.isReady;) {
        this.#first = this.#places.shift()
        first.step()
      }
    }
  }
}
