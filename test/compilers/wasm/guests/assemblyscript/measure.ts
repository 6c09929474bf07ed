// A second file, whose handlers are found although it is no entry.
import { on as handle } from '../../../../../worker/guests/assemblyscript'

function length(bytes: Uint8Array): i32 {
  return bytes.length
}
handle('suite.measure', length)

function sum(bytes: Uint8Array): i32 {
  return bytes.reduce<i32>((total, byte) => total + byte, 0)
}
handle('suite.measure', sum)
