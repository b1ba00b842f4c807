// The `indexes` option, checked and brought into one form.
import { checkCount, checkFields, checkFlag, invalid, isRecord, wrong } from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'

/** An index id is one byte. */
export const MAX_INDEXES = 255
const MAX_NAME_LENGTH = 255

/** What is stored of an index, as JSON. A function is known only by its version. */
export interface Definition {
  fields?: string | readonly string[]
  version?: number
  /** Declared with `keys`. */
  many: boolean
  unique: boolean
  /** The keyspace's merge operator, since operands that were stored earlier are read through it. */
  operator?: string
}

export interface DeclaredIndex {
  name: string
  definition: Definition
  /** The key or, with `many`, the array of keys. */
  keyOf(value: unknown, primaryKey: unknown): unknown
}

export function checkIndexes(given: unknown = {}): DeclaredIndex[] {
  if (!isRecord(given)) throw wrong('indexes', 'an object of indexes by name', given)
  return Object.entries(given).map(([name, declared]) => checkIndex(name, declared))
}

function checkIndex(name: string, declared: unknown): DeclaredIndex {
  if (name === '' || name.length > MAX_NAME_LENGTH || /\p{Cs}/u.test(name)) {
    throw invalid(`An index name must be 1 to ${MAX_NAME_LENGTH} whole characters, not ${describeValue(name)}.`)
  }
  const path = `indexes[${describeValue(name)}]`
  const long = typeof declared === 'string' || Array.isArray(declared) ? { key: declared } : declared
  if (!isRecord(long)) throw wrong(path, 'a field, a list of fields, { key } or { keys }', declared)
  const { key, keys, ...rest } = checkFields(long, `${path} option`, ['key', 'keys', 'unique', 'version'])
  if ((key === undefined) === (keys === undefined)) throw invalid(`${path} needs either key or keys.`)
  const many = keys !== undefined
  const source = many ? keys : key
  const unique = checkFlag(rest.unique, `${path}.unique`)
  const version =
    rest.version === undefined ? undefined : checkCount(rest.version, `${path}.version`, 0, Number.MAX_SAFE_INTEGER)

  if (typeof source === 'function') {
    if (version === undefined) {
      throw invalid(`${path} is a function, so it needs a version. Raise that with each change to the function.`)
    }
    return { name, definition: { version, many, unique }, keyOf: (value, primaryKey) => source(value, primaryKey) }
  }
  const isList = !many && Array.isArray(source) && source.length > 0
  if (!(isList ? [...source] : [source]).every(isField)) {
    throw wrong(`${path}.${many ? 'keys' : 'key'}`, `a field${many ? '' : ', a list of fields'} or a function`, source)
  }
  const fields = isList ? [...source] : (source as string)
  return { name, definition: { fields, version, many, unique }, keyOf: readerOf(fields) }
}

function isField(field: unknown): boolean {
  return typeof field === 'string' && !field.split('.').includes('')
}

export function readerOf(fields: string | readonly string[]): (value: unknown) => unknown {
  if (typeof fields !== 'string') {
    const readers = fields.map(readerOf)
    return (value) => readers.map((read) => read(value))
  }
  // A row without a field "constructor" must not give the one that it inherits.
  const steps = fields.split('.').map((name) => ({ name, mustBeOwn: name in Object.prototype }))
  return (value) => {
    let found = value as Record<string, unknown> | null | undefined
    for (const { name, mustBeOwn } of steps) {
      if (found === undefined || found === null || (mustBeOwn && !Object.hasOwn(found, name))) return undefined
      found = found[name] as typeof found
    }
    return found
  }
}
