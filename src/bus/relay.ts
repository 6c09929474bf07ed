import type { Outcome } from '../core/events/results.js'
import type { Thread } from '../threads/thread.js'
import { bytesOf, type Copier, type Copy } from '../wire/index.js'
import { CallFlag, Status, ToWorker } from '../wire/records.js'

type Written = [status: Status, value?: Copy]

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
    readonly link = thread.link,
  ) {
    this.#tag = tag
    this.#copier = copier
  }

  /** Copies a reply, or the index under which the caller's own thread kept it, until the answer leaves. */
  keep(status: Status, value: unknown): Written {
    return [status, this.#copier.take(value, this.#tag, 'reply')]
  }

  /** Passes on a progress value or an item, and gives the bytes of its copy. */
  pass(record: ToWorker.Progress | ToWorker.Item, value: unknown): number {
    const copy = this.#copier.take(value, this.#tag, record === ToWorker.Item ? 'item' : 'progress')
    const { link } = this
    link.out.push(record, this.number)
    link.value(copy)
    if (record === ToWorker.Item) link.wrote()
    else link.flush()
    return bytesOf(copy)
  }

  answer(outcomes: Outcome[], blocked: boolean): void {
    const { link } = this
    if (!this.thread.calls.delete(this.number)) return
    // Copying an error runs its getters, so it is done before the record is begun.
    const encoded = outcomes.map((outcome) => this.#encode(outcome))
    link.out.push(ToWorker.Answer, this.number, +blocked, outcomes.length)
    outcomes.forEach(({ handler, thread, startedAt, durationMs }, at) => {
      const [status, value] = encoded[at]!
      link.out.push(status, handler, thread, startedAt, durationMs)
      link.value(value)
    })
    if (this.flags & CallFlag.Crowded && !link.isFull) this.thread.flushLater()
    else link.wrote()
  }

  refuse(error: unknown): void {
    const { link } = this
    if (!this.thread.calls.delete(this.number)) return
    const thrown = this.#copier.takeThrown(error, this.#tag)
    link.out.push(ToWorker.Refuse, this.number)
    link.value(thrown)
    link.wrote()
  }

  #encode(outcome: Outcome): Written {
    if (outcome.ok) return outcome.value as Written
    return this.abortReason?.includes(outcome.error)
      ? [Status.Aborted]
      : [Status.Failed, this.#copier.takeThrown(outcome.error, this.#tag)]
  }
}
