// Writes a dump's entries in batches. It goes beneath db.batch(), which takes no operands without their operator.

import { encodeOperation } from '../../../api/codec/encode-batch.ts'
import type { KeyspaceCodec } from '../../../api/codec/keyspace-codec.ts'
import { bytesWritten } from '../../../api/codec/scratch.ts'
import { internalsOf } from '../../../api/internals.ts'
import { invalid } from '../../../base/checks.ts'
import { DELETE, NEVER, PUT } from '../../../base/entry.ts'
import { MIB } from '../../../base/limits.ts'
import type { Durability, Store } from '../../../engine/contract/store.ts'
import { WriteBatch } from '../../../lsm/wal/write-batch.ts'
import type { LiveEntry, StoredDatabase } from '../../inspect/index.ts'

const BATCH_BYTES = MIB

export class EntryWriter {
  readonly #store: Store
  readonly #batch = new WriteBatch()
  /** One entry's operations, which join the batch once all of them are encoded. */
  readonly #entry = new WriteBatch()
  #pendingEntries = 0
  /** Entries that the database has accepted. */
  written = 0

  constructor(db: StoredDatabase) {
    this.#store = internalsOf(db).store
  }

  get isFull(): boolean {
    return this.#batch.out.length >= BATCH_BYTES
  }

  /** Throws if the entry cannot be encoded. */
  check(codec: KeyspaceCodec, { key, value, operands = [], expiresAt = NEVER }: LiveEntry): void {
    const entry = this.#entry
    entry.clear()
    // Operands without a value must not apply to what the key held before.
    encodeOperation(entry, codec, value === undefined ? DELETE : PUT, key, value, expiresAt)
    for (const operand of operands) entry.merge(codec.storedKey(key), encodeOperand(codec, operand), expiresAt)
  }

  /** An entry that is refused leaves no trace. */
  add(codec: KeyspaceCodec, entry: LiveEntry): void {
    this.check(codec, entry)
    this.#batch.append(this.#entry.view())
    this.#pendingEntries++
  }

  async flush(durability: Durability): Promise<void> {
    const batch = this.#batch.view()
    const entries = this.#pendingEntries
    this.#batch.clear()
    this.#pendingEntries = 0
    await this.#store.write(batch, durability)
    this.written += entries
  }
}

function encodeOperand({ mergeConfig, label }: KeyspaceCodec, operand: unknown): Uint8Array {
  if (!mergeConfig) throw invalid(`${label} has no merge operator, so it takes no operands.`)
  mergeConfig.checkOperand?.(operand)
  return bytesWritten((out) => mergeConfig.operands.write(operand, out))
}
