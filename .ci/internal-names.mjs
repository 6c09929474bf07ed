// Works out from the source which property names no code but ours can see, so that the build may
// shorten them. A name is renamed everywhere or nowhere, so one doubtful use keeps it whole.
import { join } from 'node:path'
import ts from 'typescript5'

/** What is declared here crosses between threads, which may run different builds. */
const WIRE = /\/src\/wire\/(records|protocol|thrown)[\w-]*\.ts$/
/** The shortest names go to the code that every app has, and not to these. */
const OPTIONAL = /\/(src\/(inspector|testing)|worker\/wasm)\//
const UNTYPED = ts.TypeFlags.Unknown | ts.TypeFlags.Any

export function walk(node, visit) {
  visit(node)
  ts.forEachChild(node, (child) => walk(child, visit))
}

const nameOf = (node) => (node.name && ts.isIdentifier(node.name) ? node.name.text : undefined)
const isOfClass = (node) =>
  ts.isClassElement(node) || ts.isParameterPropertyDeclaration(node, node.parent)
const classOf = (member) => (ts.isParameter(member) ? member.parent : member).parent

/** The members and globals that these files declare. */
function namesIn(files) {
  const names = new Set()
  for (const file of files) {
    walk(file, (node) => {
      const isGlobal = ts.isVariableDeclaration(node) || ts.isFunctionDeclaration(node)
      if (isGlobal || ts.isTypeElement(node) || ts.isClassElement(node)) names.add(nameOf(node))
    })
  }
  return names
}

/** The members that we declare and that can be reached from these types, at any depth. */
function reachable(checker, isOurs, roots, { entersClasses }) {
  const members = new Set()
  const types = new Set(roots)
  const add = (...more) => more.forEach((type) => type && types.add(type))
  for (const type of types) {
    // A generic method that returns a new instance of its own type would never end.
    if (types.size > 200_000) throw new Error('The types that can be reached do not end.')
    if (!entersClasses && type.symbol?.flags & ts.SymbolFlags.Class) continue
    add(...(type.types ?? []), ...(type.aliasTypeArguments ?? []))
    if (type.flags & ts.TypeFlags.Instantiable) add(checker.getBaseConstraintOfType(type))
    if (!(type.flags & ts.TypeFlags.Object)) continue
    if (type.objectFlags & ts.ObjectFlags.Reference) add(...checker.getTypeArguments(type))
    if (!type.symbol?.declarations?.some(isOurs) && !(type.objectFlags & ts.ObjectFlags.Mapped))
      continue
    add(...checker.getIndexInfosOfType(type).map((it) => it.type))
    for (const property of type.getProperties()) {
      for (const declaration of property.declarations?.filter(isOurs) ?? []) {
        members.add(declaration)
        add(checker.getTypeAtLocation(declaration))
      }
    }
    if (!entersClasses) continue
    for (const it of [...type.getCallSignatures(), ...type.getConstructSignatures()])
      add(it.getReturnType(), ...it.parameters.map((each) => checker.getTypeOfSymbol(each)))
  }
  return members
}

/** The types that the entries export, and all that their declarations mention. */
function publicTypes(checker, isOurs, entries) {
  const resolve = (it) => (it?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(it) : it)
  const exported = entries.flatMap((it) => checker.getExportsOfModule(it.symbol))
  const symbols = new Set(exported.map(resolve))
  const types = []
  // The checker cannot look into a conditional or mapped type until it is used, so read its text.
  const read = (node) => {
    if (ts.isBlock(node)) return
    if (ts.isTypeLiteralNode(node)) types.push(checker.getTypeAtLocation(node))
    if (ts.isTypeReferenceNode(node))
      symbols.add(resolve(checker.getSymbolAtLocation(node.typeName)))
    ts.forEachChild(node, read)
  }
  for (const symbol of symbols) {
    const declarations = symbol?.declarations?.filter(isOurs) ?? []
    if (!declarations.length) continue
    types.push(checker.getTypeOfSymbol(symbol), checker.getDeclaredTypeOfSymbol(symbol))
    declarations.forEach(read)
  }
  return types
}

/**
 * For each member that only classes declare, the topmost classes of those. Code asks nothing else
 * for such a member, so unrelated classes may use its short name too.
 */
function familiesOf(checker, files) {
  const families = new Map()
  const structural = new Set()
  const topOf = (type) => {
    const [base] = checker.getBaseTypes(type.target ?? type)
    return base ? topOf(base) : type.symbol
  }
  for (const file of files) {
    walk(file, (node) => {
      const name = nameOf(node)
      if (!name) return
      if (isOfClass(node) && ts.isClassLike(classOf(node))) {
        const family = topOf(checker.getTypeAtLocation(classOf(node)))
        families.set(name, [...(families.get(name) ?? []), family])
      } else if (ts.isTypeElement(node) || ts.isObjectLiteralElement(node)) structural.add(name)
    })
  }
  for (const name of structural) families.delete(name)
  return families
}

function createProgram(root, entries) {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile)
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, root)
  const lib = ['lib.esnext.d.ts', 'lib.dom.d.ts', 'lib.dom.iterable.d.ts', 'lib.webworker.d.ts']
  const typeRoots = [join(root, 'node_modules/@types')]
  return ts.createProgram(entries, { ...options, lib, typeRoots, types: ['node'] })
}

/**
 * Gives the `internal` names with their counts of uses, the names that must be `kept`, and the
 * `families` of classes that have a name to themselves.
 * @param entries the absolute paths of the package's entry points
 */
export function internalNames(root, entries) {
  const program = createProgram(root, entries)
  const checker = program.getTypeChecker()
  const isOurs = (node) => !node.getSourceFile().isDeclarationFile
  const typeOf = (node) => checker.getTypeAtLocation(node)
  const files = program.getSourceFiles()

  // The language calls members by name: `then`, `next`, `toJSON`.
  const kept = namesIn(files.filter((it) => /lib\.es/.test(it.fileName)))
  const uses = new Map()
  /** Members that our own code gives a value. Any other describes an object from elsewhere. */
  const made = new Set()
  const asserted = []
  const leaving = []

  let weight
  const use = (name) => uses.set(name, (uses.get(name) ?? 0) + weight)
  /** Counts a use of a member of `type`, and gives its declarations. */
  const useMember = (type, name) => {
    const whole = type && checker.getNonNullableType(checker.getAwaitedType(type) ?? type)
    const declarations = (whole?.isUnion() ? whole.types : whole ? [whole] : []).flatMap(
      (it) => checker.getApparentType(it).getProperty(name)?.declarations ?? [],
    )
    if (!declarations.length || !declarations.every(isOurs)) kept.add(name)
    use(name)
    return declarations
  }

  const isCastOfUnknown = (node) => {
    if (ts.isParenthesizedExpression(node)) return isCastOfUnknown(node.expression)
    return (
      ts.isAssertionExpression(node) &&
      typeOf(node.expression).flags & (UNTYPED | ts.TypeFlags.NonPrimitive)
    )
  }

  const visit = (node) => {
    const name = nameOf(node)
    if (ts.isStringLiteralLike(node)) {
      const isTypeName = node.parent.left && ts.isTypeOfExpression(node.parent.left)
      if (!ts.isLiteralTypeNode(node.parent) && !isTypeName) kept.add(node.text)
    } else if (ts.isPropertyAccessExpression(node)) {
      if (name) useMember(typeOf(node.expression), name)
      // It may be probing a user's value, which could well have a member called `a`.
      if (isCastOfUnknown(node.expression)) kept.add(name)
    } else if (ts.isBindingElement(node) && ts.isObjectBindingPattern(node.parent)) {
      if (!node.dotDotDotToken) useMember(typeOf(node.parent), node.propertyName?.text ?? name)
    } else if (ts.isEnumMember(node)) kept.add(name)
    else if (name && ts.isObjectLiteralElement(node) && ts.isObjectLiteralExpression(node.parent)) {
      for (const it of useMember(checker.getContextualType(node.parent), name)) made.add(it)
    } else if (name && isOfClass(node)) {
      made.add(node)
      use(name)
    } else if (ts.isExpressionWithTypeArguments(node) && ts.isClassLike(node.parent.parent)) {
      // What a class implements, it makes.
      for (const { declarations } of typeOf(node).getProperties())
        declarations?.forEach((it) => made.add(it))
    } else if (ts.isAssertionExpression(node) || ts.isTypePredicateNode(node)) {
      if (node.type) asserted.push(typeOf(node.type))
    } else if (ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node)) {
      if (WIRE.test(node.getSourceFile().fileName)) leaving.push(typeOf(node))
    } else if (ts.isCallExpression(node)) {
      // `read<Type>()` is an assertion too, about something that was not made on this thread.
      const result = checker.getNonNullableType(typeOf(node))
      for (const type of node.typeArguments?.map(typeOf) ?? [])
        (checker.getNonNullableType(type) === result ? leaving : asserted).push(type)
      // What is handed over as `unknown` may be copied, posted or shown by its keys.
      for (const argument of node.arguments) {
        const flags = checker.getContextualType(argument)?.flags
        if (flags & UNTYPED) leaving.push(typeOf(argument))
      }
    }
  }
  for (const file of files.filter(isOurs)) {
    weight = OPTIONAL.test(file.fileName) ? 0 : 1
    walk(file, visit)
  }

  const modules = entries.map((entry) => program.getSourceFile(entry))
  const dataIn = (types) => [...reachable(checker, isOurs, types, { entersClasses: false })]
  const seenOutside = [
    ...reachable(checker, isOurs, publicTypes(checker, isOurs, modules), { entersClasses: true }),
    ...dataIn(leaving),
    ...dataIn(asserted).filter((it) => !made.has(it)),
  ]
  for (const member of seenOutside) kept.add(nameOf(member))
  const madeNames = new Set([...made].map(nameOf))
  for (const name of uses.keys()) if (!madeNames.has(name)) kept.add(name)
  const internal = new Map([...uses].filter(([name]) => name && !kept.has(name)))
  return { internal, kept, families: familiesOf(checker, files.filter(isOurs)) }
}
