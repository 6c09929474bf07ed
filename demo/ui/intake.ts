import type { Picture } from '../picture.js'
import { byId, capture } from './dom.js'
import { showProblem } from './problems.js'

/** Larger pictures are scaled down to this. The cards are small, and each thread costs a copy. */
export const WORKING_SIDE = 800
const MOST_MEGABYTES = 30
const MOST_MEGAPIXELS = 60
const UNREADABLE = 'is not a picture that this browser can read'

/** Passes on each picture that is picked, dropped or pasted. */
export function acceptPictures(take: (picture: Picture, name: string) => void): void {
  let latest: File | undefined
  const accept = (file: File | undefined): void => {
    if (!file) return showProblem('That was no file. Drop or paste a picture itself, not a link.')
    latest = file
    // A slow picture must not replace one that was given after it, nor complain over it.
    read(file).then(
      (picture) => file === latest && take(picture, file.name),
      (problem) => file === latest && showProblem(problem),
    )
  }
  const input = byId<HTMLInputElement>('file')
  byId('pick').addEventListener('click', () => input.click())
  input.addEventListener('change', () => {
    if (input.files?.length) accept(input.files[0])
    input.value = ''
  })
  addEventListener('paste', ({ clipboardData }) => accept(clipboardData?.files[0]))
  addEventListener('dragover', (event) => event.preventDefault())
  addEventListener('drop', (event) => {
    event.preventDefault()
    accept(event.dataTransfer?.files[0])
  })
}

async function read(file: File): Promise<Picture> {
  const refusal = (why: string): Error => new Error(`“${file.name}” ${why}.`)
  const megabytes = file.size / 1e6
  if (megabytes > MOST_MEGABYTES) {
    throw refusal(`is too large: ${Math.ceil(megabytes)} MB, and the limit is ${MOST_MEGABYTES} MB`)
  }
  const image = new Image()
  image.src = URL.createObjectURL(file)
  // `load` needs only the header, so a picture of too many pixels is refused before it is decoded.
  await new Promise((resolve) =>
    ['load', 'error'].forEach((type) => image.addEventListener(type, resolve)),
  )
  try {
    const { naturalWidth: width, naturalHeight: height } = image
    if (!width || !height) throw refusal(UNREADABLE)
    if (width * height > MOST_MEGAPIXELS * 1e6) {
      throw refusal(
        `is too large: ${width} × ${height}, and the limit is ${MOST_MEGAPIXELS} megapixels`,
      )
    }
    return capture(image, { width, height }, WORKING_SIDE)
  } catch (error) {
    if (!(error instanceof DOMException)) throw error
    throw refusal(
      error.name === 'SecurityError'
        ? 'has embedded content, so this browser will not give out its pixels. Save it as a PNG first'
        : UNREADABLE,
    )
  } finally {
    URL.revokeObjectURL(image.src)
  }
}
