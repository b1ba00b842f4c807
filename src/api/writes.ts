import { checkFields, checkFunction, invalid, isPromise } from '../base/checks.ts'
import { DELETE, MERGE, NEVER, PUT } from '../base/entry.ts'
import type { Rewrite } from '../engine/contract/store.ts'
import { EMPTY_BATCH, WriteBatch } from '../lsm/wal/write-batch.ts'
import { checkClearedBounds, isEmpty } from './arguments/bounds.ts'
import { durabilityOf, EXPIRING_WRITE_OPTIONS, expiryOf, WRITE_OPTIONS } from './arguments/call-options.ts'
import { encodeBatch, encodeOperation, encodeReplacement } from './codec/encode-batch.ts'
import type { KeyspaceCodec } from './codec/keyspace-codec.ts'
import { returnScratch, takeScratchForBlobs } from './codec/scratch.ts'
import type { DbContext } from './db-context.ts'
import { Reads } from './reads.ts'

/** The reads and writes of one keyspace, in a database or in a transaction. */
export class ReadsAndWrites extends Reads {
  readonly #context: DbContext
  readonly #codec: KeyspaceCodec

  constructor(context: DbContext, codec: KeyspaceCodec) {
    super(context, codec)
    this.#context = context
    this.#codec = codec
  }

  put(key: unknown, value: unknown, options?: unknown): Promise<void> {
    return this.#writeOne(PUT, key, value, options)
  }

  merge(key: unknown, operand: unknown, options?: unknown): Promise<void> {
    return this.#writeOne(MERGE, key, operand, options)
  }

  delete(key: unknown, options?: unknown): Promise<void> {
    return this.#writeOne(DELETE, key, undefined, options)
  }

  batch(operations: unknown, options?: unknown): Promise<void> {
    const out = takeScratchForBlobs()
    try {
      this.#context.live()
      const durability = durabilityOf(checkFields(options, 'write option', WRITE_OPTIONS), this.#context.durability)
      return this.#context.write(encodeBatch(out, this.#context, this.#codec, operations), durability, out.deferred)
    } catch (error) {
      return Promise.reject(error)
    } finally {
      returnScratch(out)
    }
  }

  async clear(bounds?: unknown, options?: unknown): Promise<void> {
    this.#context.live()
    const durability = durabilityOf(checkFields(options, 'write option', WRITE_OPTIONS), this.#context.durability)
    const range = checkClearedBounds(this.#codec, bounds)
    if (isEmpty(range)) return this.#context.write(EMPTY_BATCH, durability)
    const batch = new WriteBatch().deleteRange(range)
    this.#codec.rules?.appendIndexKeys(batch)
    return this.#context.write(batch.view(), durability)
  }

  async update(key: unknown, change: (value: unknown) => unknown, options?: unknown): Promise<unknown> {
    const store = this.#context.live()
    const codec = this.#codec
    const storedKey = codec.storedKey(key)
    checkFunction(change, 'The change')
    const fields = checkFields(options, 'write option', EXPIRING_WRITE_OPTIONS)
    const givenExpiry = expiryOf(fields, store)
    let result: unknown
    const rewrite: Rewrite = (stored, storedExpiry) => {
      result = change(codec.readValue(stored, storedKey))
      if (isPromise(result)) {
        // The mistake is reported here. A later rejection would only end the process as well.
        result.then(undefined, () => {})
        throw invalid('The change must return a value, not a promise. Use transaction() to await.')
      }
      if (codec.rules && result !== undefined) result = codec.rules.check(result, codec.readKey(storedKey))
      return encodeReplacement(codec, storedKey, result, givenExpiry === NEVER ? storedExpiry : givenExpiry)
    }
    const durability = durabilityOf(fields, this.#context.durability)
    await this.#context.inOrder(() => store.update(storedKey, rewrite, durability))
    return result
  }

  /** Returns the store's own promise: an async function would add two more to every write. */
  #writeOne(type: number, key: unknown, value: unknown, options: unknown): Promise<void> {
    const out = takeScratchForBlobs()
    try {
      const store = this.#context.live()
      let durability = this.#context.durability
      let expiresAtMs = NEVER
      if (options !== undefined) {
        const fields = checkFields(options, 'write option', type === DELETE ? WRITE_OPTIONS : EXPIRING_WRITE_OPTIONS)
        durability = durabilityOf(fields, durability)
        expiresAtMs = expiryOf(fields, store)
      }
      const batch = new WriteBatch(out)
      encodeOperation(batch, this.#codec, type, key, value, expiresAtMs)
      return this.#context.write(batch.view(), durability, out.deferred)
    } catch (error) {
      return Promise.reject(error)
    } finally {
      returnScratch(out)
    }
  }
}
