import type { Dab } from '../events.js'
import { rasterOf, type Picture } from '../picture.js'

export const DABS = 2000
/** The grey of the empty sheet. */
export const GROUND = 128
const TRIES = 400

/** Paints a picture in round dabs, large ones first. Each is the best of many that are tried. */
export function* sketch(picture: Picture): Generator<Dab> {
  const { width, height, data } = rasterOf(picture)
  const sheet = new Uint8ClampedArray(data.length).fill(GROUND)

  const eachPixel = ({ x, y, radius }: Omit<Dab, 'rgb'>, visit: (at: number) => void): void => {
    for (let row = Math.max(y - radius, 0); row <= Math.min(y + radius, height - 1); row++) {
      const reach = Math.floor(Math.sqrt(radius ** 2 - (row - y) ** 2))
      const end = Math.min(x + reach, width - 1)
      for (let column = Math.max(x - reach, 0); column <= end; column++)
        visit((row * width + column) * 4)
    }
  }

  for (let done = 0; done < DABS; done++) {
    const largest = Math.max(width, height) / (2 * Math.sqrt(done + 16))
    let best: Dab | undefined
    let mostGained = -Infinity
    for (let tried = 0; tried < TRIES; tried++) {
      const [x, y] = [Math.floor(Math.random() * width), Math.floor(Math.random() * height)]
      const centre = (y * width + x) * 4
      const rgb = [data[centre]!, data[centre + 1]!, data[centre + 2]!]
      const dab = { x, y, radius: Math.ceil(largest * (0.2 + Math.random())), rgb }
      let gained = 0
      eachPixel(dab, (at) => {
        for (let channel = 0; channel < 3; channel++) {
          const wanted = data[at + channel]!
          gained += (sheet[at + channel]! - wanted) ** 2 - (rgb[channel]! - wanted) ** 2
        }
      })
      if (gained <= mostGained) continue
      mostGained = gained
      best = dab
    }
    eachPixel(best!, (at) => sheet.set(best!.rgb, at))
    yield best!
  }
}
