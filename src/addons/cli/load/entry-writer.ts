// Writes a dump's entries in batches. It goes beneath db.batch(), which takes no operands without their operator.

import { encodeOperation } from '../../../api/codec/encode-batch.ts'
import type { KeyspaceCodec } from '../../../api/codec/keyspace-codec.ts'
import { bytesWritten } from '../../../api/codec/scratch.ts'
import { internalsOf } from '../../../api/internals.ts'
import { ByteWriter } from '../../../base/byte-writer.ts'
import { invalid } from '../../../base/checks.ts'
import { DELETE, encodeEntry, NEVER, PUT } from '../../../base/entry.ts'
import { MIB } from '../../../base/limits.ts'
import type { Durability, Store } from '../../../engine/contract/store.ts'
import { HAS_EXPIRY, HAS_MERGE, writeOperation } from '../../../lsm/wal/write-batch.ts'
import type { LiveEntry, StoredDatabase } from '../../inspect/index.ts'

const BATCH_BYTES = MIB

export class EntryWriter {
  readonly #store: Store
  readonly #out = new ByteWriter()
  #pending = { entries: 0, count: 0, traits: 0 }
  /** Entries that the database has accepted. */
  written = 0

  constructor(db: StoredDatabase) {
    this.#store = internalsOf(db).store
  }

  get isFull(): boolean {
    return this.#out.length >= BATCH_BYTES
  }

  /** An entry that is refused leaves no trace. */
  add(codec: KeyspaceCodec, { key, value, operands = [], expiresAt = NEVER }: LiveEntry): void {
    const out = this.#out
    const start = out.length
    try {
      // Operands without a value must not apply to what the key held before.
      let traits = encodeOperation(out, codec, value === undefined ? DELETE : PUT, key, value, expiresAt)
      for (const operand of operands) traits |= this.#addOperand(codec, key, operand, expiresAt)
      this.#pending.traits |= traits
    } catch (error) {
      out.length = start
      throw error
    }
    this.#pending.entries++
    this.#pending.count += 1 + operands.length
  }

  async flush(durability: Durability): Promise<void> {
    const { entries, count, traits } = this.#pending
    const operations = this.#out.view()
    this.#pending = { entries: 0, count: 0, traits: 0 }
    this.#out.length = 0
    await this.#store.write({ operations, count, traits }, durability)
    this.written += entries
  }

  #addOperand(codec: KeyspaceCodec, key: unknown, operand: unknown, expiresAtMs: number): number {
    const { mergeConfig } = codec
    if (!mergeConfig) throw invalid(`${codec.label} has no merge operator, so it takes no operands.`)
    mergeConfig.checkOperand?.(operand)
    const value = bytesWritten((out) => mergeConfig.operands.write(operand, out))
    const [type, stored] = encodeEntry({ type: 'merge', value, expiresAtMs })
    writeOperation(this.#out, type, codec.storedKey(key), stored)
    return HAS_MERGE | (expiresAtMs === NEVER ? 0 : HAS_EXPIRY)
  }
}
