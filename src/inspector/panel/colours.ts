/** Each carries white text, and shows on both backgrounds. Red and amber have other meanings. */
const TAG_COLOURS = [
  '#4f5fdc',
  '#0d8272',
  '#a548b5',
  '#1c78b5',
  '#5c7f1c',
  '#7a5bd6',
  '#96653a',
  '#b0457f',
]
const MOST_REMEMBERED = 1000

/** Gives a function that colours tags in the order met, so that the first few all differ. */
export function tagColourer(): (tag: string) => string {
  const colours = new Map<string, string>()
  return (tag) => {
    let colour = colours.get(tag)
    if (colour) return colour
    if (colours.size === MOST_REMEMBERED) colours.clear()
    colours.set(tag, (colour = TAG_COLOURS[colours.size % TAG_COLOURS.length]!))
    return colour
  }
}

/** What the canvas draws with. */
export interface Theme {
  font: string
  ink: string
  paper: string
  faint: string
  line: string
  waiting: string
  failed: string
  longTask: string
}

/** Gives a function that reads the style sheet's present colours, by way of a hidden element. */
export function themeReader(probe: HTMLElement): () => Theme {
  return () => {
    const style = getComputedStyle(probe)
    return {
      font: `11px ${style.fontFamily}`,
      ink: style.color,
      paper: style.backgroundColor,
      faint: style.outlineColor,
      line: style.borderTopColor,
      waiting: style.borderRightColor,
      failed: style.borderBottomColor,
      longTask: style.borderLeftColor,
    }
  }
}
