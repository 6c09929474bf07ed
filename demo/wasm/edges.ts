// A Sobel filter in AssemblyScript. It takes, and emits, a packed picture: its width
// and height as two little-endian 32-bit integers, then RGBA.
import { BYTES, emit, fail, JSON, progress } from './threadbus'

export { tb_alloc, tb_free } from './threadbus'

const HEADER = 8
const REPORTS = 10

function brightness(pixel: usize): f32 {
  return (
    0.299 * f32(load<u8>(pixel)) + 0.587 * f32(load<u8>(pixel, 1)) + 0.114 * f32(load<u8>(pixel, 2))
  )
}

function report(done: f64): void {
  const json = String.UTF8.encode(`{"handler":"edges","done":${done}}`)
  progress(JSON, changetype<usize>(json), json.byteLength)
}

function send(name: string, kind: i32, pointer: usize, length: i32): void {
  const tag = String.UTF8.encode(name)
  emit(changetype<usize>(tag), tag.byteLength, kind, pointer, length)
}

export function on_lab_analyze__edges(kind: i32, picture: usize, length: i32): void {
  const width = length < HEADER ? 0 : load<i32>(picture)
  const height = length < HEADER ? 0 : load<i32>(picture, 4)
  if (kind !== BYTES || i64(length) !== HEADER + i64(width) * i64(height) * 4) {
    const message = String.UTF8.encode('expected a packed picture')
    fail(changetype<usize>(message), message.byteLength)
    return
  }
  const name = String.UTF8.encode('"edges"')
  send('lab.began', JSON, changetype<usize>(name), name.byteLength)
  const result = heap.alloc(length)
  memory.copy(result, picture, HEADER)
  const row = usize(width * 4)
  for (let y = 0; y < height; y++) {
    if (y % max(1, height / REPORTS) === 0) report(f64(y) / f64(height))
    for (let x = 0; x < width; x++) {
      const offset = usize(HEADER + (y * width + x) * 4)
      const at = picture + offset
      const up = y > 0 ? at - row : at
      const down = y < height - 1 ? at + row : at
      const left: usize = x > 0 ? 4 : 0
      const right: usize = x < width - 1 ? 4 : 0
      const rising = brightness(up + right) - brightness(down - left)
      const falling = brightness(down + right) - brightness(up - left)
      const across = rising + falling + 2 * (brightness(at + right) - brightness(at - left))
      const along = falling - rising + 2 * (brightness(down) - brightness(up))
      const strength = u32(min<f32>(255, 2 * sqrt<f32>(across * across + along * along)))
      store<u32>(result + offset, 0xff000000 | (strength * 0x010101))
    }
  }
  send('lab.edges', BYTES, result, length)
  heap.free(result)
}
