import { ToBus } from './records.js'
import type { Snapshot } from './snapshot.js'

/** What sending pieces needs of a link. */
export interface PieceLink {
  readonly out: unknown[]
  value(piece: Snapshot): unknown
  endFrame(): void
}

/** Sends the pieces of one value ahead of the record that it belongs to, each in a frame of its own. */
export class PieceWriter {
  readonly #link: PieceLink
  readonly #job: number
  readonly #unsent: [piece: Snapshot, opens: number[]][] = []
  #sent = 0

  /** `job` is the one whose caller gets the value, or 0. */
  constructor(link: PieceLink, job: number) {
    this.#link = link
    this.#job = job
  }

  /** `opens`: where each container begins that this piece has opened and leaves open. */
  add(piece: Snapshot, opens: number[]): void {
    this.#unsent.push([piece, opens])
  }

  send(): void {
    const link = this.#link
    for (const [piece, opens] of this.#unsent.splice(0)) {
      link.endFrame()
      link.out.push(ToBus.Piece, this.#job, this.#sent++, opens)
      link.value(piece)
      link.endFrame()
    }
  }

  /** Sends the pieces that are left. The first takes the value's platform objects, which it may need. */
  finish(whole: Snapshot): void {
    const first = this.#unsent[0]?.[0]
    if (!first) return
    first.natives = whole.natives
    whole.natives = undefined
    this.send()
  }

  /** The value has turned out not to be copyable. */
  scrap(): void {
    if (this.#sent) this.#link.out.push(ToBus.Scrap)
  }
}
