import { blankPicture, rasterOf, type Picture, type Report } from '../picture.js'

/** A Gaussian blur: along the rows, then along the columns. */
export function blur(picture: Picture, radius: number, report: Report): Picture {
  const sigma = Math.max(radius / 2.5, 0.1)
  const bell = Float32Array.from({ length: 2 * radius + 1 }, (_, at) =>
    Math.exp(-((at - radius) ** 2) / (2 * sigma ** 2)),
  )
  const total = bell.reduce((sum, weight) => sum + weight)
  const weights = bell.map((weight) => weight / total)
  const turned = blurRows(picture, weights, (done) => report(done / 2))
  return blurRows(turned, weights, (done) => report(0.5 + done / 2))
}

/** Writes each row as a column, so that a second pass does the other direction. */
function blurRows(picture: Picture, weights: Float32Array, report: Report): Picture {
  const { width, height, data } = rasterOf(picture)
  const result = blankPicture(height, width)
  const out = rasterOf(result).data
  const radius = weights.length >> 1
  for (let y = 0; y < height; y++) {
    report(y / height)
    for (let x = 0; x < width; x++) {
      let [red, green, blue] = [0, 0, 0]
      for (let tap = 0; tap < weights.length; tap++) {
        const at = (y * width + Math.min(Math.max(x + tap - radius, 0), width - 1)) * 4
        red += data[at]! * weights[tap]!
        green += data[at + 1]! * weights[tap]!
        blue += data[at + 2]! * weights[tap]!
      }
      const to = (x * height + y) * 4
      out[to] = red
      out[to + 1] = green
      out[to + 2] = blue
    }
  }
  return result
}
