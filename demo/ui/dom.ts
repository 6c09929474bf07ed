import { blankPicture, rasterOf, type Picture } from '../picture.js'

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found
}

/** Strings among the children become text, never markup. */
export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  className = '',
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Name] {
  const made = document.createElement(name)
  made.className = className
  made.append(...children)
  return made
}

interface Size {
  width: number
  height: number
}

/** Draws an image on a canvas, on white, scaled down to fit a square of this side. */
function drawFitted(
  canvas: HTMLCanvasElement,
  image: CanvasImageSource,
  size: Size,
  side: number,
): CanvasRenderingContext2D {
  const scale = Math.min(1, side / Math.max(size.width, size.height))
  canvas.width = Math.max(1, Math.round(size.width * scale))
  canvas.height = Math.max(1, Math.round(size.height * scale))
  const pen = canvas.getContext('2d')!
  pen.imageSmoothingQuality = 'medium'
  pen.fillStyle = 'white'
  pen.fillRect(0, 0, canvas.width, canvas.height)
  pen.drawImage(image, 0, 0, canvas.width, canvas.height)
  return pen
}

export function canvasOf(picture: Picture): HTMLCanvasElement {
  const { width, height, data } = rasterOf(picture)
  const canvas = Object.assign(element('canvas'), { width, height })
  canvas.getContext('2d')!.putImageData(new ImageData(data, width, height), 0, 0)
  return canvas
}

/** Scales it here, because a canvas that CSS shrinks much loses its thin lines. */
export function show(canvas: HTMLCanvasElement, picture: Picture): void {
  const full = canvasOf(picture)
  drawFitted(canvas, full, full, Math.max(320, canvas.clientWidth * devicePixelRatio))
}

export function capture(image: CanvasImageSource, size: Size, side: number): Picture {
  const pen = drawFitted(element('canvas'), image, size, side)
  const { width, height } = pen.canvas
  const picture = blankPicture(width, height)
  rasterOf(picture).data.set(pen.getImageData(0, 0, width, height).data)
  return picture
}

export function milliseconds(ms: number): string {
  return `${Math.round(ms).toLocaleString('en')} ms`
}
