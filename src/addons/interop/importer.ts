// Writes another store's bytes into a keyspace, in batches, once the keyspace's encodings have accepted them.

import { checkLongCallOptions } from '../../api/arguments/call-options.ts'
import { encodeOperation } from '../../api/codec/encode-batch.ts'
import { type Internals, internalsOf } from '../../api/internals.ts'
import { concatBytes } from '../../base/bytes.ts'
import { describeKey } from '../../base/describe.ts'
import { DELETE, MERGE, NEVER, PUT } from '../../base/entry.ts'
import { VarveError } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import { sum } from '../../base/sums.ts'
import type { CheckedLongCall } from '../../engine/contract/event-types.ts'
import type { Durability } from '../../engine/contract/store.ts'
import type { Entry } from '../../lsm/table/merge-runs.ts'
import { RANGE_DELETE, WriteBatch } from '../../lsm/wal/write-batch.ts'
import { checkDecodable, type Origin } from './decodable.ts'

/** What an import wrote. */
export interface Imported {
  puts: number
  merges: number
  deletes: number
  rangeDeletes: number
}

const BATCH_BYTES = MIB

const COUNTED: Record<number, keyof Imported> = {
  [PUT]: 'puts',
  [MERGE]: 'merges',
  [DELETE]: 'deletes',
  [RANGE_DELETE]: 'rangeDeletes',
}

export class Importer {
  readonly #target: Internals
  readonly #options: CheckedLongCall
  readonly #origin: Origin
  readonly #counts: Imported = { puts: 0, merges: 0, deletes: 0, rangeDeletes: 0 }
  readonly #batch = new WriteBatch()
  #lastKey: Uint8Array | undefined
  #written: { count: number; lastKey?: Uint8Array } = { count: 0 }

  constructor(keyspace: unknown, options: unknown, origin: Origin) {
    this.#origin = origin
    this.#target = internalsOf(keyspace)
    this.#options = checkLongCallOptions(options)
    this.#options.signal?.throwIfAborted()
  }

  /** Runs `work`, and makes what it adds durable. A failure says how far the import got. */
  async run(work: () => Promise<void>): Promise<Imported> {
    try {
      await work()
      await this.#options.progressEnded()
      this.#options.signal?.throwIfAborted()
      await this.#write('strict')
      return this.#counts
    } catch (error) {
      if (!(error instanceof VarveError)) throw error
      throw new VarveError(error.code, `${error.message} ${this.#describeWritten()}`, { cause: error.cause })
    }
  }

  /** Reads the source twice, so that damage or a wrong encoding is found while nothing is written yet. */
  async checkThenAdd(total: number, read: (onRead: (bytes: number) => void) => AsyncIterable<Entry[]>) {
    let readBytes = 0
    const onRead = (bytes: number): void => {
      readBytes += bytes
      this.#options.onProgress?.({ done: Math.floor(readBytes / 2), total })
    }
    for await (const changes of read(onRead)) {
      for (const change of changes)
        if (change.type !== RANGE_DELETE) checkDecodable(this.#target.codec, change, this.#origin)
      await this.#pause()
    }
    for await (const changes of read(onRead)) {
      for (const change of changes) this.#add(change)
      await this.#pause()
    }
  }

  /** A RANGE_DELETE has its range's end as its value. */
  #add({ type, key, value }: Entry): void {
    const { codec } = this.#target
    const stored = (key: Uint8Array) => concatBytes([codec.prefix, key])
    // A collection has to see each row, for its schema and its indexes. It refuses operands if it has indexes.
    if (codec.rules && (type === PUT || (type === MERGE && codec.rules.hasIndexes))) {
      const row = type === PUT ? codec.readValue(value, stored(key)) : null
      encodeOperation(this.#batch, codec, type, codec.readKey(stored(key)), row, NEVER)
    } else {
      this.#batch.add(type, stored(key), type === RANGE_DELETE ? stored(value) : value)
      codec.rules?.appendIndexKeys(this.#batch)
    }
    if (type !== RANGE_DELETE) this.#lastKey = key
    this.#counts[COUNTED[type]]++
  }

  /** Writes a full batch, lets other work run and heeds the signal. */
  async #pause(): Promise<void> {
    this.#options.signal?.throwIfAborted()
    if (this.#batch.out.length >= BATCH_BYTES) await this.#write('relaxed')
    else await this.#target.context.live().pace()
  }

  async #write(durability: Durability): Promise<void> {
    await this.#target.context.live().write(this.#batch.view(), durability)
    this.#written = { count: sum(Object.values(this.#counts), Number), lastKey: this.#lastKey }
    this.#batch.clear()
  }

  #describeWritten(): string {
    const { count, lastKey } = this.#written
    if (count === 0) return 'Nothing was imported.'
    const upTo = lastKey ? `, up to and with the key ${describeKey(lastKey)}` : ''
    return `The first ${count} entries were imported${upTo}; the rest were not.`
  }
}
