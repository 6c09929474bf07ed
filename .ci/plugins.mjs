// The library build's own steps.
import MagicString from 'magic-string'
import ts from 'typescript5'
import { internalNames, walk } from './internal-names.mjs'

const COMLINK = /node_modules\/comlink\//
/** In the order that minifiers use for variables, which then compresses best. */
const LETTERS = 'etnrisoalcudhpfmgvbywxkjqzETNRISOALCUDHPFMGVBYWXKJQZ'.split('')

/** Renames properties in place, so that lines and comments stay, and the map has the old names. */
export function renameProperties(code, shortNames) {
  const output = new MagicString(code)
  const file = ts.createSourceFile('chunk.js', code, ts.ScriptTarget.Latest, true)
  walk(file, (node) => {
    const short = ts.isIdentifier(node) && shortNames.get(node.text)
    if (!short) return
    const { parent } = node
    const rename = (text) => output.update(node.getStart(), node.end, text, { storeName: true })
    if (ts.isBindingElement(parent)) {
      if (!ts.isObjectBindingPattern(parent.parent) || parent.dotDotDotToken) return
      if (parent.propertyName === node) rename(short)
      else if (!parent.propertyName && parent.name === node) rename(`${short}: ${node.text}`)
    } else if (parent.name === node) {
      if (ts.isShorthandPropertyAssignment(parent)) rename(`${short}: ${node.text}`)
      else if (
        ts.isPropertyAccessExpression(parent) ||
        ts.isObjectLiteralElement(parent) ||
        ts.isClassElement(parent)
      )
        rename(short)
    }
  })
  return { code: output.toString(), map: output.generateMap({ hires: 'boundary' }) }
}

/** Gives each name the first short one that is free, or that only unrelated classes have. */
function assign(names, free, families) {
  const holders = new Map()
  const shortNames = new Map()
  for (const name of names) {
    const own = families.get(name)
    const mayShare = (others) => own && others?.every((family) => !own.includes(family))
    const short = free.find((it) => !holders.has(it) || mayShare(holders.get(it)))
    holders.set(short, own && [...(holders.get(short) ?? []), ...own])
    shortNames.set(name, short)
  }
  return shortNames
}

/** Gives each internal property one short name, the same in every chunk. */
export function shortenNames() {
  let root, shortNames
  return {
    name: 'shorten-names',
    configResolved: (config) => void ({ root } = config),
    buildStart({ input }) {
      const { internal, kept, families } = internalNames(root, Object.values(input))
      // Few different letters compress best.
      const pairs = LETTERS.flatMap((first) => LETTERS.slice(0, 14).map((last) => first + last))
      const free = [...LETTERS, ...pairs].filter((name) => !kept.has(name))
      const used = [...internal.keys()].filter((name) => internal.get(name))
      const commonest = used.toSorted((a, b) => internal.get(b) - internal.get(a))
      // A letter that a class's own member takes can serve many times over.
      const ofClasses = commonest.filter((name) => families.has(name))
      const ranked = new Set([...ofClasses, ...commonest, ...internal.keys()])
      shortNames = assign(ranked, free, families)
    },
    renderChunk: (code, { moduleIds }) =>
      moduleIds.some((id) => COMLINK.test(id)) ? null : renameProperties(code, shortNames),
  }
}

/** Removes text but not its lines, so that the source map stays right. */
function cut(code, pattern) {
  if (code.search(pattern) < 0) throw new Error(`Comlink has changed: it no longer has ${pattern}`)
  return code.replace(pattern, (found) => found.replace(/[^\n]/g, ' '))
}

/** These fit one release of Comlink, which is why `package.json` names it exactly. */
const UNUSED_IN_COMLINK = [
  // We send no proxies. Their handler would bring `expose` to the page, and `wrap` to workers.
  /\["proxy", proxyTransferHandler\],/,
  // A thread's end closes its port, so nothing is left for the collector to release.
  /const proxyCounter = [^]*?\n {4}\}\);/,
  /(?<= )registerProxy\(proxy, ep\);/,
  // We only call methods, over a port that nobody else can reach, and never release them.
  /let isProxyReleased = false;|throwIfProxyReleased\(isProxyReleased\);/g,
  /if \(!isAllowedOrigin[^]*?\n {8}\}/,
  /if \(prop === releaseProxy\) [^]*?(?=return createProxy)/,
  /set\(_target, prop, rawValue\) [^]*?\n {8}\},/,
  /const last = path[^]*?(?=const \[argumentList)/,
  /construct\(_target, rawArgumentList\) [^]*?\n {8}\},/,
  /case "(GET|SET|CONSTRUCT|ENDPOINT|RELEASE)" [^]*?break;/g,
  /if \(type === "RELEASE"[^]*?\n {12}\}/,
  // Those methods take nothing and never throw, so no value needs a handler.
  /for \(const \[name, handler\] of transferHandlers\) [^]*?\n {4}\}/,
  /case "HANDLER" [^]*?;/,
  /transferCache\.get\(value\) \|\|/,
  // Our link has started the port.
  /if \(ep\.start\) [^]*?\}/g,
  /\["throw", throwTransferHandler\],/,
  /const \[argumentList, transferables\] = .*|(?<=toString\(\)\),\s+)argumentList,/g,
  /(?<=\n {12}\}), transferables(?=\)\.then)/,
]
const NOTICE = 'Comlink, less all but its method calls. See THIRD-PARTY-NOTICES.md.'

/** Lets the bundler drop the parts of Comlink that we do not use. */
export function trimComlink() {
  return {
    name: 'trim-comlink',
    transform: {
      filter: { id: COMLINK },
      handler: (code) => ({
        code: UNUSED_IN_COMLINK.reduce(cut, code).replace(' * @license', `$& ${NOTICE}`),
        map: null,
      }),
    },
  }
}
