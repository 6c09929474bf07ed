// For `asc --transform`. It turns each top-level `on('tag', handler)` into an export of the ABI.
// It imports nothing, so that it works with whichever copy of the compiler loads it.
const BINDINGS = /(^|\/)guests\/assemblyscript(\/index)?$/
const USER_FILE = 0
const ENTRY_FILE = 1

export default class ThreadbusTransform {
  afterParse(parser) {
    const bindings = parser.sources.find(({ internalPath }) => BINDINGS.test(internalPath))
    if (!bindings) return
    for (const source of parser.sources) exportHandlers(source, parser)
    const { options } = this.program
    // Top-level code then runs once the host can read the memory, and so can report a failure.
    options.exportStart ??= '_initialize'
    options.globalAliases ??= new Map()
    options.globalAliases.set('abort', `${bindings.internalPath}/__abort`)
  }
}

function exportHandlers(source, parser) {
  const { statements } = source
  const [imported] = statements
    .filter(({ internalPath }) => BINDINGS.test(internalPath ?? ''))
    .flatMap(({ declarations, path }) => (declarations ?? []).map((it) => ({ ...it, path })))
    .filter(({ foreignName }) => foreignName.text === 'on')
  if (!imported) return
  const isTagging = ({ expression: call }) =>
    call?.args && call.expression?.text === imported.name.text
  const from = JSON.stringify(imported.path.value)
  const code = [
    `import { __accepts, __read, __reply } from ${from}`,
    `export { tb_alloc, tb_free } from ${from}`,
    ...statements.filter(isTagging).map(({ expression }) => exportOf(expression, source)),
  ]
  const scratch = new parser.constructor()
  scratch.parseFile(code.join('\n'), source.normalizedPath, true)
  source.statements = [
    ...statements.filter((it) => !isTagging(it)),
    ...scratch.sources[0].statements,
  ]
  // Only an entry's exports are the module's.
  if (source.sourceKind === USER_FILE) source.sourceKind = ENTRY_FILE
}

function exportOf({ args: [tag, handler], range }, source) {
  const name = handler?.text
  const signature = source.statements.find((it) => it.signature && it.name.text === name)?.signature
  if (typeof tag?.value !== 'string' || !signature || signature.parameters.length > 1) {
    throw new Error(
      `${source.normalizedPath}: ${range.toString()} needs a tag in quotes, and the name of a ` +
        'function of this file that has at most one parameter.',
    )
  }
  const payload = signature.parameters[0]?.type.range.toString()
  const reply = signature.returnType.range.toString()
  const call = `${name}(${payload ? `__read<${payload}>(__pointer, __length)` : ''})`
  const exportName = `on_${tag.value.replace(/\W/g, '_')}__${name}`
  return `export function ${exportName}(__kind: i32, __pointer: usize, __length: i32): void {
    ${payload ? `if (!__accepts<${payload}>(__kind, __pointer, __length)) return` : ''}
    ${reply === 'void' ? call : `__reply<${reply}>(${call})`}
  }`
}
