import type { Colour } from '../events.js'
import { rasterOf, type Picture, type Report } from '../picture.js'

const COLOURS = 7
const ROUNDS = 40

/** The main colours, commonest first, by k-means over every pixel. */
export function palette(picture: Picture, report: Report): Colour[] {
  const { data } = rasterOf(picture)
  const pixels = data.length / 4
  const centres = Float64Array.from({ length: COLOURS * 3 }, (_, at) => {
    const seed = Math.floor(((Math.floor(at / 3) + 0.37) / COLOURS) * pixels)
    return data[seed * 4 + (at % 3)]!
  })
  const counts = new Uint32Array(COLOURS)
  for (let round = 0; round < ROUNDS; round++) {
    report(round / ROUNDS)
    const sums = new Float64Array(COLOURS * 3)
    counts.fill(0)
    for (let at = 0; at < data.length; at += 4) {
      const colour = nearest(centres, data[at]!, data[at + 1]!, data[at + 2]!)
      counts[colour]!++
      for (let channel = 0; channel < 3; channel++)
        sums[colour * 3 + channel]! += data[at + channel]!
    }
    sums.forEach((sum, at) => {
      const count = counts[Math.floor(at / 3)]!
      if (count) centres[at] = sum / count
    })
  }
  return Array.from(counts, (count, colour) => ({
    rgb: Array.from(centres.subarray(colour * 3, colour * 3 + 3), Math.round),
    share: count / pixels,
  }))
    .filter(({ share }) => share > 0)
    .sort((a, b) => b.share - a.share)
}

function nearest(centres: Float64Array, red: number, green: number, blue: number): number {
  let best = 0
  let least = Infinity
  for (let at = 0; at < centres.length; at += 3) {
    const distance =
      (centres[at]! - red) ** 2 + (centres[at + 1]! - green) ** 2 + (centres[at + 2]! - blue) ** 2
    if (distance >= least) continue
    least = distance
    best = at
  }
  return best / 3
}
