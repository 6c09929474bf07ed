import { element } from './dom.js'

const [WIDTH, HEIGHT] = [1280, 800]
const RIDGES = ['#b0527a', '#6d3f7d', '#35356b', '#16213f']

/** The picture that the lab starts with: ridges and pines at dusk. */
export function drawScene(): HTMLCanvasElement {
  const canvas = Object.assign(element('canvas'), { width: WIDTH, height: HEIGHT })
  const pen = canvas.getContext('2d')!
  const sky = pen.createLinearGradient(0, 0, 0, HEIGHT * 0.65)
  ;['#27408b', '#c86b98', '#ffb36b'].forEach((colour, at) => sky.addColorStop(at / 2, colour))
  pen.fillStyle = sky
  pen.fillRect(0, 0, WIDTH, HEIGHT)

  const disc = (x: number, y: number, radius: number): void => {
    pen.beginPath()
    pen.arc(x, y, radius, 0, 2 * Math.PI)
    pen.fill()
  }
  pen.fillStyle = '#fff3c9'
  disc(860, 330, 110)
  for (let star = 0; star < 90; star++)
    disc((star ** 2 * 97) % WIDTH, (star ** 3 * 13) % 230, 1 + (star % 3))

  RIDGES.forEach((colour, ridge) => {
    const heightAt = (x: number): number =>
      430 +
      ridge * 95 +
      55 * Math.sin(x / (130 + ridge * 35) + ridge * 2) +
      14 * Math.sin(x / 37 + ridge)
    pen.fillStyle = colour
    pen.beginPath()
    pen.moveTo(0, HEIGHT)
    for (let x = 0; x <= WIDTH; x += 4) pen.lineTo(x, heightAt(x))
    pen.lineTo(WIDTH, HEIGHT)
    pen.fill()
    for (let x = 20; ridge > 1 && x < WIDTH; x += 23 + ((x * 7) % 61)) {
      const [foot, tall] = [heightAt(x) + 12, ridge * 18 + ((x * 11) % 45)]
      pen.fill(new Path2D(`M${x - tall / 4} ${foot}L${x} ${foot - tall}L${x + tall / 4} ${foot}`))
    }
  })
  return canvas
}
