// A string crosses the ABI as JSON.
const QUOTE = 0x22
const BACKSLASH = 0x5c
const SPACE = 0x20

export function quote(text: string): string {
  const pieces = ['"']
  let from = 0
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at)
    if (code >= SPACE && code !== QUOTE && code !== BACKSLASH) continue
    pieces.push(`${text.slice(from, at)}\\u${code.toString(16).padStart(4, '0')}`)
    from = at + 1
  }
  pieces.push(`${text.slice(from)}"`)
  return pieces.join('')
}

/** Reads a string as `JSON.stringify` writes it. */
export function unquote(json: string): string {
  const pieces: string[] = []
  let from = 1
  for (let at = json.indexOf('\\'); at >= 0; at = json.indexOf('\\', from)) {
    const letter = json.charAt(at + 1)
    const control = 'bfnrt'.indexOf(letter)
    pieces.push(json.slice(from, at))
    from = at + (letter === 'u' ? 6 : 2)
    if (letter === 'u') pieces.push(String.fromCharCode(i32.parse(json.slice(at + 2, from), 16)))
    else pieces.push(control < 0 ? letter : '\b\f\n\r\t'.charAt(control))
  }
  pieces.push(json.slice(from, json.length - 1))
  return pieces.join('')
}
