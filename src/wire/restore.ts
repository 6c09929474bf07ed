import { createScratch, FrameReader } from './frame-reader.js'
import { FrameWriter } from './frame-writer.js'
import type { Frame } from './protocol.js'
import type { Snapshot } from './snapshot.js'

/** Turns a snapshot back into a value without leaving the thread. */
export function restore(snapshot: Snapshot): unknown {
  const writer = new FrameWriter()
  writer.value(snapshot, false)
  return new FrameReader(writer.take()[0]![0] as Frame, [snapshot.natives], createScratch()).value()
}
