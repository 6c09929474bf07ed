import { defineEvents, eventType } from 'threadbus'
import type { Picture } from './picture.js'

export interface Colour {
  rgb: number[]
  share: number
}

/** One round spot of paint. */
export interface Dab {
  x: number
  y: number
  radius: number
  rgb: number[]
}

/** All the handlers of an event share one `onProgress`, so each says who it is. */
export interface Progress {
  handler: string
  done: number
}

export const lab = defineEvents('lab', {
  analyze: eventType<Picture, void, Progress>(),
  preview: eventType<{ picture: Picture; radius: number }, Picture>(),
  sketch: eventType<Picture, Iterable<Dab>>(),
  /** A handler, by name, has begun. The envelope says on which thread. */
  began: eventType<string>(),
  // Each handler emits its result, which can then be shown without waiting for the others.
  histogram: eventType<Uint32Array[]>(),
  edges: eventType<Picture>(),
  blur: eventType<Picture>(),
  palette: eventType<Colour[]>(),
  paint: eventType<Picture>(),
})

export const counter = defineEvents('counter', {
  increment: eventType(),
  cheer: eventType(),
})
