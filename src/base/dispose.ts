/** The key that `using` calls. Where the symbol is missing, compiled code looks for the registered one. */
export function disposeKey(name: 'dispose' | 'asyncDispose'): symbol {
  return (Symbol as Partial<Record<typeof name, symbol>>)[name] ?? Symbol.for(`Symbol.${name}`)
}
