// A Sobel filter in AssemblyScript. It takes, and emits, a packed picture: its width
// and height as two little-endian 32-bit integers, then RGBA.
import { emit, fail, Json, on, progress } from '../../worker/guests/assemblyscript'

const HEADER = 8
const REPORTS = 10

function brightness(picture: Uint8Array, at: i32): f32 {
  return 0.299 * f32(picture[at]) + 0.587 * f32(picture[at + 1]) + 0.114 * f32(picture[at + 2])
}

function edges(picture: Uint8Array): void {
  const size = Int32Array.wrap(picture.buffer, 0, picture.length < HEADER ? 0 : 2)
  if (!size.length || i64(picture.length) !== HEADER + i64(size[0]) * i64(size[1]) * 4) {
    fail('expected a packed picture')
    return
  }
  emit('lab.began', 'edges')
  const width = size[0]
  const height = size[1]
  const result = picture.slice()
  const pixels = Uint32Array.wrap(result.buffer, HEADER)
  const row = width * 4
  for (let y = 0; y < height; y++) {
    if (y % max(1, height / REPORTS) === 0) {
      progress(new Json(`{"handler":"edges","done":${f64(y) / f64(height)}}`))
    }
    for (let x = 0; x < width; x++) {
      const at = HEADER + y * row + x * 4
      const up = y > 0 ? at - row : at
      const down = y < height - 1 ? at + row : at
      const left = x > 0 ? 4 : 0
      const right = x < width - 1 ? 4 : 0
      const rising = brightness(picture, up + right) - brightness(picture, down - left)
      const falling = brightness(picture, down + right) - brightness(picture, up - left)
      const sideways = brightness(picture, at + right) - brightness(picture, at - left)
      const across = rising + falling + 2 * sideways
      const along = falling - rising + 2 * (brightness(picture, down) - brightness(picture, up))
      const strength = u32(min<f32>(255, 2 * sqrt<f32>(across * across + along * along)))
      pixels[y * width + x] = 0xff000000 | (strength * 0x010101)
    }
  }
  emit('lab.edges', result)
}

on('lab.analyze', edges)
