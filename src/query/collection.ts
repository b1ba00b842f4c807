import type { KeyOf, KeyspaceOptions, ValueOf } from '../api/arguments/option-types.ts'
import type { DeclaredCollection } from '../api/schema/collection-hooks.ts'
import type { CollectionOption } from '../api/types.ts'
import { checkFields, wrong } from '../base/checks.ts'
import { checkIndexes } from './indexes/declaration.ts'
import { openCollection } from './open-collection.ts'
import { checkSchema, UNCHECKED } from './schema.ts'
import type { IndexDeclaration, KeyOfIndex, Schema } from './types.ts'

const OPTIONS = ['schema', 'primaryKey', 'indexes', 'keyEncoding', 'valueEncoding', 'mergeOperator']

/** A schema that gives its type to the compiler, and checks nothing at run time. */
export function typed<T>(): Schema<T> {
  return UNCHECKED as Schema<T>
}

type Side<S, Name extends 'input' | 'output', Otherwise> = [S] extends [Schema<infer Input, infer Output>]
  ? { input: Input; output: Output }[Name]
  : Otherwise

/** The options that a collection has in common with any keyspace. */
type Plain<Keys, Values, Operator> = { keyEncoding: Keys; valueEncoding: Values; mergeOperator: Operator }
type PrimaryKey<P, Keys> = Side<P, 'output', KeyOf<{ keyEncoding: Keys }>>
type Row<S, Options> = Side<S, 'output', ValueOf<Options>>

type Collected<S, P, Options extends { keyEncoding: unknown }, Indexes> = Options & {
  collection: CollectionOption<{
    key: PrimaryKey<P, Options['keyEncoding']>
    value: Row<S, Options>
    input: Side<S, 'input', ValueOf<Options>>
    indexes: { -readonly [Name in keyof Indexes]: KeyOfIndex<Row<S, Options>, Indexes[Name]> }
  }>
}

/**
 * Gives the options of a keyspace that has a schema or indexes. Every write keeps every index right, in the same
 * commit. `primaryKey: typed<K>()` narrows the type of its keys.
 */
export function collection<
  const Indexes extends Record<string, IndexDeclaration<Row<S, Plain<Keys, Values, Operator>>, PrimaryKey<P, Keys>>>,
  S extends Schema | undefined = undefined,
  const Keys extends KeyspaceOptions['keyEncoding'] = undefined,
  const Values extends KeyspaceOptions['valueEncoding'] = undefined,
  Operator extends KeyspaceOptions['mergeOperator'] = undefined,
  P extends Schema<KeyOf<{ keyEncoding: Keys }>> | undefined = undefined,
>(options: {
  schema?: S
  primaryKey?: P
  keyEncoding?: Keys
  valueEncoding?: Values
  mergeOperator?: Operator
  indexes?: Indexes
}): NoInfer<Collected<S, P, Plain<Keys, Values, Operator>, string extends keyof Indexes ? unknown : Indexes>>
export function collection(options: unknown): unknown {
  const { schema, primaryKey, indexes, ...keyspaceOptions } = checkFields(options, 'collection option', OPTIONS)
  if (primaryKey !== undefined && primaryKey !== UNCHECKED) throw wrong('primaryKey', 'typed<K>()', primaryKey)
  const declared = checkIndexes(indexes)
  const checked = checkSchema(schema)
  const hooks: DeclaredCollection = {
    indexNames: declared.map(({ name }) => name),
    open: (store, codec, openOptions) => openCollection(store, codec, checked, declared, openOptions),
  }
  return { ...keyspaceOptions, collection: hooks }
}
