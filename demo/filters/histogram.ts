import { rasterOf, type Picture } from '../picture.js'

/** How often each level occurs, in red, green and blue. */
export function histogram(picture: Picture): Uint32Array[] {
  const { data } = rasterOf(picture)
  return [0, 1, 2].map((channel) => {
    const counts = new Uint32Array(256)
    for (let at = channel; at < data.length; at += 4) counts[data[at]!]!++
    return counts
  })
}
