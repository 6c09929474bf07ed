import type { Outcome } from '../core/results.js'
import type { Thread } from '../threads/thread.js'
import type { Copier, Part, Snapshot } from '../wire/index.js'
import { Status, ToWorker } from '../wire/records.js'

/** The way back from a call to the worker that made it. */
export class Relay {
  /** Set once the worker's signal has aborted. */
  abortReason: [unknown] | undefined
  readonly #copier: Copier
  readonly #tag: string

  /** `flags` are the call's `CallFlag`s. */
  constructor(
    readonly thread: Thread,
    readonly number: number,
    readonly flags: number,
    tag: string,
    copier: Copier,
  ) {
    this.#tag = tag
    this.#copier = copier
  }

  copy(value: unknown, part: Part): Snapshot {
    return this.#copier.take(value, this.#tag, part)
  }

  /** Passes on a progress value or an item, and gives the bytes of its copy. */
  pass(record: ToWorker.Progress | ToWorker.Item, value: unknown): number {
    const snapshot = this.copy(value, record === ToWorker.Item ? 'item' : 'progress')
    const { bytes } = snapshot
    const { link } = this.thread
    link.out.number(record).number(this.number).value(snapshot)
    if (record === ToWorker.Item) link.wrote()
    else link.flush()
    return bytes
  }

  answer(outcomes: Outcome[], blocked: boolean): void {
    const { link, calls } = this.thread
    if (!calls.delete(this.number)) return
    // Copying an error runs its getters, so it is done before the record is begun.
    const encoded = outcomes.map((outcome) => this.#encode(outcome))
    link.out.number(ToWorker.Answer).number(this.number).number(+blocked).number(outcomes.length)
    outcomes.forEach(({ handler, thread, startedAt, durationMs }, at) => {
      const [status, value] = encoded[at]!
      link.out.number(status).item(handler).item(thread).number(startedAt).number(durationMs)
      link.out.value(value)
    })
    link.wrote()
  }

  refuse(error: unknown): void {
    const { link, calls } = this.thread
    if (!calls.delete(this.number)) return
    const thrown = this.#copier.takeThrown(error, this.#tag)
    link.out.number(ToWorker.Refuse).number(this.number).value(thrown)
    link.wrote()
  }

  #encode(outcome: Outcome): [Status, Snapshot] {
    if (outcome.ok) {
      // A reply has been copied already, unless the caller's own thread kept it under an index.
      const isOwn = typeof outcome.value === 'number'
      return isOwn
        ? [Status.Own, this.copy(outcome.value, 'reply')]
        : [Status.Ok, outcome.value as Snapshot]
    }
    return this.abortReason?.includes(outcome.error)
      ? [Status.Aborted, this.copy(undefined, 'reply')]
      : [Status.Failed, this.#copier.takeThrown(outcome.error, this.#tag)]
  }
}
