// Compiled, never run. A line fails to compile where a type is not exactly the one named.
import {
  append,
  associative,
  type Change,
  type Codec,
  counter,
  type Database,
  type Keyspace,
  type MergeOperator,
  open,
  type TupleKey,
} from '../../src/index.ts'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
type Fits<A, B> = [A] extends [B] ? true : false

declare function typeOf<Actual>(value: Actual): { is<Expected>(proof: Same<Actual, Expected>): void }

interface User {
  name: string
}

declare const users: Codec<User>
declare const tags: MergeOperator<string, Set<string>, string>

await using plain = await open('plain')
typeOf(await plain.get('a')).is<unknown>(true)
typeOf(await plain.keys().toArray()).is<string[]>(true)
typeOf(plain.merge).is<(key: string, operand: never, options?: Parameters<typeof plain.put>[2]) => Promise<void>>(true)
export const general: Database = plain
typeOf(await (plain as Database<string, User>).get('a')).is<User | undefined>(true)

const db = await open('app', {
  keyEncoding: 'tuple',
  valueEncoding: users,
  keyspaces: {
    hits: { mergeOperator: counter },
    log: { valueEncoding: 'utf8', mergeOperator: append },
    blobs: { keyEncoding: 'bytes', valueEncoding: 'bytes' },
    tags: { mergeOperator: tags },
    sums: { valueEncoding: 'json', mergeOperator: associative<number>('sum', (total = 0, n) => total + n) },
    rest: {},
  },
})
for await (const entry of db.entries({ prefix: ['user'] })) typeOf(entry).is<[key: TupleKey, value: User]>(true)
typeOf(await db.keyspace('hits').getMany(['a'])).is<(number | undefined)[]>(true)
typeOf(await db.keyspace('sums').update('a', (n = 0) => n + 1)).is<number | undefined>(true)
const buffer = new ArrayBuffer(1)
await db.keyspace('blobs').put(buffer, buffer)
await db.batch([{ type: 'put', keyspace: 'blobs', key: buffer, value: buffer }])
typeOf(await db.keyspace('blobs').values({ prefix: buffer }).toArray()).is<Uint8Array[]>(true)
// @ts-expect-error: only `bytes` takes an ArrayBuffer
await db.keyspace('log').put('key', buffer)
const asNamed: Database<Uint8Array, Uint8Array> = await open('named', { keyEncoding: 'bytes', valueEncoding: 'bytes' })
await asNamed.close()
typeOf(await db.keyspace('blobs').entries().nextBatch(1)).is<[key: Uint8Array, value: Uint8Array][]>(true)
typeOf(db.keyspace('tags').getSync('a')).is<Set<string> | undefined>(true)
typeOf(await db.keyspace('rest').get('a')).is<unknown>(true)
typeOf(await db.transaction((tx) => tx.keyspace('log').get('a'))).is<string | undefined>(true)
db.keyspace('hits').watch({}, (changes) => typeOf(changes).is<Change<string, number>[]>(true))
db.on('error', (error) => typeOf(error.message).is<string>(true))
export const hits: Keyspace<string, number> = db.keyspace('hits')
export const narrowed: Database<TupleKey, User> = db

using snapshot = db.snapshot()
await using cursor = db.keys({ snapshot })
cursor.seek(['user', 1])

type Operation = Parameters<typeof db.batch>[0][number]

export const accepted: true[] = [
  true satisfies Fits<{ type: 'put'; key: [string, number]; value: User; ttl: number }, Operation>,
  true satisfies Fits<{ type: 'merge'; key: string; value: number; keyspace: 'hits' }, Operation>,
  true satisfies Fits<{ type: 'merge'; key: string; value: string; keyspace: 'tags' }, Operation>,
  true satisfies Fits<{ type: 'merge'; key: string; value: string; keyspace: 'log' }, Operation>,
]

export const refused: false[] = [
  false satisfies Fits<{ type: 'put'; key: string; value: number }, Operation>,
  false satisfies Fits<{ type: 'merge'; key: string; value: User }, Operation>,
  false satisfies Fits<{ type: 'merge'; key: string; value: string; keyspace: 'hits' }, Operation>,
  false satisfies Fits<{ type: 'merge'; key: string; value: Uint8Array; keyspace: 'log' }, Operation>,
  false satisfies Fits<{ type: 'delete'; key: string; keyspace: 'missing' }, Operation>,
  false satisfies Fits<{ type: 'put'; key: string; value: User; ttl: number; expiresAt: number }, Operation>,
  false satisfies Fits<'missing', Parameters<typeof db.keyspace>[0]>,
]
