import { BusError } from '../core/errors.js'
import type { ErrorClass } from '../core/types.js'
import { define, type FrameReader } from './frame-reader.js'
import { cloneFailed, unreadable, type Snapshot, type Snapshots } from './snapshot.js'

/** A value, the index of an error in the table, or a list of such, as in `AggregateError.errors`. */
type Packed = { value: unknown } | number | Packed[]

interface PackedError {
  /** The names of its class and of that class's ancestors. */
  classes: string[]
  name: string
  message: string
  stack: unknown
  fields: [key: string, enumerable: boolean, value: Packed][]
}

/** Errors are listed flat, so that a long or circular `cause` chain is no trouble. */
type PackedThrow = [thrown: Packed, table: PackedError[]]

const BUILT_IN = /^(Eval|Range|Reference|Syntax|Type|URI|Aggregate|Runtime|Link|Compile)Error$/

/** Copies whatever was thrown, with all that native cloning drops. It never throws itself. */
export function packThrown(thrown: unknown, tag: string, copier: Snapshots): Snapshot {
  const indexes = new Map<Error, number>()
  const pack = (value: unknown): Packed => {
    if (value instanceof Error) {
      if (!indexes.has(value)) indexes.set(value, indexes.size)
      return indexes.get(value)!
    }
    if (Array.isArray(value) && value.some((it) => it instanceof Error)) return value.map(pack)
    copier.take(value, tag, 'error')
    return { value }
  }
  try {
    const packed: PackedThrow = [pack(thrown), []]
    // The loop also meets the errors that packing these ones adds.
    for (const error of indexes.keys()) packed[1].push(packError(error, pack))
    return copier.take(packed, tag, 'error')
  } catch (failure) {
    return packThrown(
      failure instanceof BusError ? failure : cloneFailed(tag, 'error', failure),
      tag,
      copier,
    )
  }
}

function packError(error: Error, pack: (value: unknown) => Packed): PackedError {
  const classes: string[] = []
  for (let link: object = error; link instanceof Error;) {
    link = Object.getPrototypeOf(link)
    classes.push(link.constructor.name)
  }
  const fields: PackedError['fields'] = []
  for (const key of Object.getOwnPropertyNames(error)) {
    if (key === 'stack' || key === 'message') continue
    try {
      const enumerable = Object.prototype.propertyIsEnumerable.call(error, key)
      fields.push([key, enumerable, pack(error[key as keyof Error])])
    } catch {
      // A field that cannot be copied is left out, so that the rest of the error arrives.
    }
  }
  const { name, message, stack } = error
  return { classes, name: String(name), message: String(message), stack, fields }
}

/** Rebuilds what `packThrown` packed, in the classes that this side knows. */
export class Reviver {
  readonly #classes: readonly ErrorClass[]
  #byName: Map<string, ErrorClass> | undefined

  constructor(classes: readonly ErrorClass[]) {
    this.#classes = classes
  }

  read(reader: FrameReader, tag: string): unknown {
    const [thrown, table] = reader.value<PackedThrow>()
    const errors = table.map((packed) => this.#create(packed))
    const unpack = (packed: Packed): unknown => {
      if (typeof packed === 'number') return errors[packed]
      return Array.isArray(packed) ? packed.map(unpack) : packed.value
    }
    table.forEach(({ fields }, at) => {
      for (const [key, enumerable, value] of fields)
        define(errors[at]!, key, unpack(value), enumerable)
    })
    return reader.unreadable && !errors.length ? unreadable(tag, 'error') : unpack(thrown)
  }

  #create({ classes, name, message, stack }: PackedError): Error {
    // A minifier gives unrelated classes the same short name in different bundles.
    const names = [name, ...classes.filter((it) => it.length > 2)]
    this.#byName ??= new Map(this.#classes.flatMap(namesOf)).set('BusError', BusError)
    const known =
      names.map((it) => this.#byName!.get(it)).find(Boolean) ?? classes.map(builtIn).find(Boolean)
    const error = classes.includes('DOMException')
      ? new DOMException(message, name)
      : new Error(message)
    if (known) Object.setPrototypeOf(error, known.prototype)
    if (error.name !== name) define(error, 'name', name, false)
    define(error, 'stack', stack, false)
    return error
  }
}

function builtIn(name: string): ErrorClass | undefined {
  if (!BUILT_IN.test(name)) return undefined
  return Reflect.get(globalThis, name) ?? Reflect.get(globalThis.WebAssembly ?? {}, name)
}

/** A class answers to its own name and, since that may be minified, to its instances' `name`. */
function namesOf(Class: ErrorClass): [string, ErrorClass][] {
  const names = [Class.name]
  for (const Probed of [Class, Object.getPrototypeOf(Class) as ErrorClass]) {
    try {
      names.push(new (Probed as new (...args: unknown[]) => Error)('', {}, {}).name)
    } catch {
      names.push(Probed.prototype?.name)
    }
  }
  const [className, own, inherited] = names
  return (own === inherited ? [className!] : [className!, own!]).map((name) => [name, Class])
}
