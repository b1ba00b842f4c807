// Writes another store's bytes into a keyspace, in batches, once the keyspace's encodings have accepted them.

import { checkLongCallOptions } from '../../api/arguments/call-options.ts'
import { type Internals, internalsOf } from '../../api/internals.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { describeKey } from '../../base/describe.ts'
import { DELETE, MERGE, PUT } from '../../base/entry.ts'
import { VarveError } from '../../base/errors.ts'
import { MIB } from '../../base/limits.ts'
import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import type { Durability } from '../../engine/contract/store.ts'
import type { Entry } from '../../lsm/table/merge-runs.ts'
import { HAS_DELETE, HAS_MERGE, HAS_RANGE_DELETE, RANGE_DELETE } from '../../lsm/wal/write-batch.ts'
import { checkDecodable, type Origin } from './decodable.ts'

/** What an import wrote. */
export interface Imported {
  puts: number
  merges: number
  deletes: number
  rangeDeletes: number
}

const BATCH_BYTES = MIB

const KINDS: Record<number, { counted: keyof Imported; traits: number }> = {
  [PUT]: { counted: 'puts', traits: 0 },
  [MERGE]: { counted: 'merges', traits: HAS_MERGE },
  [DELETE]: { counted: 'deletes', traits: HAS_DELETE },
  [RANGE_DELETE]: { counted: 'rangeDeletes', traits: HAS_RANGE_DELETE },
}

export class Importer {
  readonly #target: Internals
  readonly #options: LongCallOptions
  readonly #origin: Origin
  readonly #counts: Imported = { puts: 0, merges: 0, deletes: 0, rangeDeletes: 0 }
  readonly #out = new ByteWriter()
  #pending: { count: number; traits: number; lastKey?: Uint8Array } = { count: 0, traits: 0 }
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
    const out = this.#out
    const { prefix } = this.#target.codec
    out.byte(type)
    for (const storedKey of type === RANGE_DELETE ? [key, value] : [key]) {
      out.varint(prefix.length + storedKey.length)
      out.raw(prefix)
      out.raw(storedKey)
    }
    if (type !== RANGE_DELETE) {
      out.sized(value)
      this.#pending.lastKey = key
    }
    this.#pending.count++
    this.#pending.traits |= KINDS[type].traits
    this.#counts[KINDS[type].counted]++
  }

  /** Writes a full batch, lets other work run and heeds the signal. */
  async #pause(): Promise<void> {
    this.#options.signal?.throwIfAborted()
    if (this.#out.length >= BATCH_BYTES) await this.#write('relaxed')
    else await this.#target.context.live().pace()
  }

  async #write(durability: Durability): Promise<void> {
    const { count, traits, lastKey } = this.#pending
    await this.#target.context.live().write({ operations: this.#out.view(), count, traits }, durability)
    this.#written = { count: this.#written.count + count, lastKey }
    this.#pending = { count: 0, traits: 0 }
    this.#out.length = 0
  }

  #describeWritten(): string {
    const { count, lastKey } = this.#written
    if (count === 0) return 'Nothing was imported.'
    const upTo = lastKey ? `, up to and with the key ${describeKey(lastKey)}` : ''
    return `The first ${count} entries were imported${upTo}; the rest were not.`
  }
}
