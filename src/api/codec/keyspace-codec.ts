import type { ByteWriter } from '../../base/byte-writer.ts'
import { type KeyRange, prefixEnd } from '../../base/bytes.ts'
import { describeValue } from '../../base/describe.ts'
import { failure, type VarveError } from '../../base/errors.ts'
import { MAX_KEY_BYTES } from '../../base/limits.ts'
import type { Encoding, KeyEncoding } from '../../encoding/types.ts'
import type { StoredValue } from '../../engine/contract/store.ts'
import type { WriteBatch } from '../../lsm/wal/write-batch.ts'
import type { OperandMerger } from '../../merge-operator/operand-merger.ts'
import { bytesWritten } from './scratch.ts'

/** A keyspace's checked options. */
export interface KeyspaceConfig {
  /** Empty for the default keyspace. */
  name: string
  keys: KeyEncoding
  values: Encoding
  mergeConfig?: MergeConfig
}

/** What a collection adds to the writes of its keyspace. */
export interface RowRules {
  readonly hasIndexes: boolean
  /** Gives the value that is to be stored, or throws. */
  check(value: unknown, key: unknown): unknown
  /** Follows each operation with what the indexes need to know of it. Only a put has a value. */
  appendIndexKeys(batch: WriteBatch, key?: unknown, value?: unknown): void
}

export interface MergeConfig {
  /** The operator's name, and the earlier ones that it takes over. */
  name: string
  replaces?: readonly string[]
  operands: Encoding
  checkOperand?(operand: unknown): void
  /** Absent where the operator is known by name only. */
  merger?: OperandMerger
}

export function tooLarge(what: string, bytes: number, limitBytes: number): VarveError {
  return failure('TOO_LARGE', `${what} takes ${bytes} bytes or more, and the limit is ${limitBytes}.`)
}

/** Turns one keyspace's keys and values into stored bytes, and back. */
export class KeyspaceCodec {
  readonly name: string
  readonly id: number
  readonly keys: KeyEncoding
  readonly values: Encoding
  readonly mergeConfig: MergeConfig | undefined
  readonly rules: RowRules | undefined
  /** What each of its stored keys starts with. */
  readonly prefix: Uint8Array
  readonly range: KeyRange

  constructor({ name, keys, values, mergeConfig }: KeyspaceConfig, id: number, rules?: RowRules) {
    this.name = name
    this.id = id
    this.keys = keys
    this.values = values
    this.mergeConfig = mergeConfig
    this.rules = rules
    this.prefix = bytesWritten((out) => out.varint(id))
    this.range = { start: this.prefix, end: prefixEnd(this.prefix) }
  }

  get label(): string {
    return this.name ? `Keyspace ${describeValue(this.name)}` : 'The default keyspace'
  }

  /** Appends the stored key or, with `asPrefix`, what the stored keys under that prefix start with. */
  writeKey(key: unknown, out: ByteWriter, asPrefix = false): void {
    if (this.id < 0x80) out.byte(this.id)
    else out.raw(this.prefix)
    const start = out.length
    if (asPrefix) this.keys.writePrefix(key, out)
    else this.keys.write(key, out)
    if (out.length - start > MAX_KEY_BYTES) throw tooLarge('The key', out.length - start, MAX_KEY_BYTES)
  }

  storedKey(key: unknown, asPrefix = false): Uint8Array {
    return bytesWritten((out) => this.writeKey(key, out, asPrefix))
  }

  readKey(storedKey: Uint8Array): unknown {
    return this.keys.read(storedKey, this.prefix.length, storedKey.length)
  }

  readValue(stored: StoredValue | undefined, storedKey: Uint8Array): unknown {
    if (stored === undefined) return undefined
    const bytes = this.applyOperands(stored, storedKey)
    return this.values.read(bytes, 0, bytes.length)
  }

  /** The encoded value, with any operands that the store could not apply itself. */
  applyOperands(stored: StoredValue, storedKey: Uint8Array): Uint8Array {
    if (ArrayBuffer.isView(stored)) return stored
    const merger = this.mergeConfig?.merger
    if (merger) return merger.full(storedKey.subarray(this.prefix.length), stored.base, stored.operands)
    const operator = describeValue(this.mergeConfig?.name)
    throw failure(
      'MERGE_FAILED',
      `${this.label} needs its merge operator ${operator} to read this key. Pass it to open().`,
    )
  }
}
