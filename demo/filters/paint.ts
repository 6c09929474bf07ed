import { blankPicture, rasterOf, type Picture, type Report } from '../picture.js'

/** The brush reaches this many pixels each way, and samples every `STRIDE`th. */
const REACH = 12
const STRIDE = 2
const TONES = 10

/** Oil paint: each pixel takes the mean colour of the commonest tone around it. */
export function paint(picture: Picture, report: Report): Picture {
  const { width, height, data } = rasterOf(picture)
  const result = blankPicture(width, height)
  const out = rasterOf(result).data
  // For each tone: a count, then the sums of red, green and blue.
  const bins = new Uint32Array(TONES * 4)
  for (let y = 0; y < height; y++) {
    report(y / height)
    for (let x = 0; x < width; x++) {
      bins.fill(0)
      let top = 0
      for (
        let row = Math.max(y - REACH, 0);
        row <= Math.min(y + REACH, height - 1);
        row += STRIDE
      ) {
        const end = (row * width + Math.min(x + REACH, width - 1)) * 4
        for (let at = (row * width + Math.max(x - REACH, 0)) * 4; at <= end; at += 4 * STRIDE) {
          const bin = ((((data[at]! + data[at + 1]! + data[at + 2]!) * TONES) / 766) | 0) * 4
          bins[bin + 1]! += data[at]!
          bins[bin + 2]! += data[at + 1]!
          bins[bin + 3]! += data[at + 2]!
          if (++bins[bin]! > bins[top]!) top = bin
        }
      }
      for (let channel = 0; channel < 3; channel++) {
        out[(y * width + x) * 4 + channel] = bins[top + 1 + channel]! / bins[top]!
      }
    }
  }
  return result
}
