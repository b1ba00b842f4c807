// What `collection` takes, and the types of rows and index keys that follow from it.
import type { TupleKey } from '../encoding/tuple.ts'

/** The part of a Standard Schema (standardschema.dev) that Varve uses. */
export interface Schema<Input = unknown, Output = Input> {
  readonly '~standard': {
    readonly version: 1
    readonly vendor: string
    readonly validate: (value: unknown) => Validated<Output> | Promise<Validated<Output>>
    readonly types?: { readonly input: Input; readonly output: Output } | undefined
  }
}

export type Validated<Output> =
  { readonly value: Output; readonly issues?: undefined } | { readonly issues: readonly Issue[] }

export interface Issue {
  readonly message: string
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined
}

/** In this order: `null`, `false`, `true`, numbers, dates, strings, bytes, arrays. */
export type IndexKey = null | boolean | TupleKey | readonly IndexKey[]

/** A key with `undefined` in it leaves its row out of the index. The last member makes `[a, b]` infer as a tuple. */
type KeyOrNone = undefined | IndexKey | readonly KeyOrNone[] | readonly [KeyOrNone]
type KeysOrNone = undefined | null | readonly KeyOrNone[]

/** Values whose fields are not listed: `'tags.length'` would only crowd the compiler's suggestions. */
type Opaque = IndexKey | readonly unknown[] | ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>

/** The paths in `V`, up to four fields long, that hold a `Wanted`. Any path passes where `V` is unknown. */
type Field<V, Wanted, Depth extends unknown[] = []> = unknown extends V
  ? string
  : Depth['length'] extends 4
    ? never
    : V extends Opaque
      ? never
      : V extends object
        ? {
            [Name in keyof V & string]-?:
              | (unknown extends V[Name] ? Name : [V[Name]] extends [Wanted] ? Name : never)
              | `${Name}.${Field<V[Name], Wanted, [...Depth, 0]>}`
          }[keyof V & string]
        : never

type At<V, Path> = unknown extends V
  ? IndexKey
  : V extends unknown
    ? Path extends keyof V
      ? unknown extends V[Path]
        ? IndexKey
        : V[Path]
      : Path extends `${infer Name extends keyof V & string}.${infer Rest}`
        ? At<V[Name], Rest>
        : never
    : never

type Fields<V> = Field<V, KeyOrNone> | readonly [Field<V, KeyOrNone>, ...Field<V, KeyOrNone>[]]

/** A function's `version` must be raised with each change to it, so that the index is built again. */
export type IndexDeclaration<V = unknown, K = string> =
  | Fields<V>
  | { key: Fields<V>; keys?: undefined; unique?: boolean; version?: number }
  | { keys: Field<V, KeysOrNone>; key?: undefined; unique?: boolean; version?: number }
  | { key: (value: V, primaryKey: K) => KeyOrNone; keys?: undefined; unique?: boolean; version: number }
  | { keys: (value: V, primaryKey: K) => KeysOrNone; key?: undefined; unique?: boolean; version: number }

type Defined<Key> = Key extends readonly unknown[]
  ? IndexKey extends Key[number]
    ? Key
    : readonly [...{ [I in keyof Key]: Exclude<Key[I], undefined> }]
  : Exclude<Key, undefined>

type Found<V, Source> = Source extends (...parameters: never[]) => infer Key
  ? Key
  : Source extends readonly string[]
    ? { [I in keyof Source]: At<V, Source[I]> }
    : At<V, Source>

type ElementOf<Keys> = Keys extends readonly (infer Key)[] ? Key : never

export type KeyOfIndex<V, Declared> = Defined<
  Declared extends string | readonly string[]
    ? Found<V, Declared>
    : Declared extends { keys: infer Source extends {} }
      ? ElementOf<Found<V, Source>>
      : Declared extends { key: infer Source }
        ? Found<V, Source>
        : never
>
