/** Width and height as two 32-bit integers, then RGBA. Plain bytes, so that Wasm can take it too. */
export type Picture = Uint8Array<ArrayBuffer>

export interface Raster {
  width: number
  height: number
  data: Uint8ClampedArray<ArrayBuffer>
}

/** Told the fraction of the work that is done. */
export type Report = (done: number) => void

const HEADER_BYTES = 8

export function blankPicture(width: number, height: number): Picture {
  const picture = new Uint8Array(HEADER_BYTES + width * height * 4).fill(255)
  new Uint32Array(picture.buffer, 0, 2).set([width, height])
  return picture
}

export function rasterOf({ buffer }: Picture): Raster {
  const [width = 0, height = 0] = new Uint32Array(buffer, 0, 2)
  return { width, height, data: new Uint8ClampedArray(buffer, HEADER_BYTES) }
}
