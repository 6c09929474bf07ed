// The first item of every stream, by which the caller of a method learns that it is one.
import type { Manifest } from './parcel.js'

/** What the caller tells the stream's thread, through the function that the opening lends. */
export const enum Order {
  /** Somebody awaits the call, so the stream that was offered may be read. */
  Start,
  /** Nobody does so far. Answer the call with a function that gives the stream, and leave that alone. */
  Park,
  /** The reader has left. Answer once the source has cleaned up. */
  Await,
}

/** A parcel of no values. `isOffer`: no item follows without `Order.Start`. */
export type Opening = [Manifest & { id: number; address: number; isOffer: boolean }]
