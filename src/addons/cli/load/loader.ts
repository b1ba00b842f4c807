// Takes records one by one: the lines of a dump, or plain records, which it finds a key for.

import type { KeyspaceCodec } from '../../../api/codec/keyspace-codec.ts'
import { internalsOf } from '../../../api/internals.ts'
import { mapKeyOf } from '../../../base/bytes.ts'
import { invalid } from '../../../base/checks.ts'
import { describeValue } from '../../../base/describe.ts'
import { type FileRecord, Tally } from '../../records/index.ts'
import { UsageError } from '../command.ts'
import { DEFAULT_FORMAT, type Format, keyspaceOf, openTarget, type Target } from '../database.ts'
import { databaseVersionIn, isEnd, isHeader, lacksKey, readEntry, readHeader } from '../dump-format.ts'
import { EntryWriter } from './entry-writer.ts'
import { keyFor, keyInField } from './record-key.ts'

export interface LoadSettings {
  location: string
  /** Where records go that name no keyspace. */
  format: Format
  keyField?: string
  /** The keys are 1, 2, 3 and so on. */
  isNumbered: boolean
}

export class Loader {
  readonly #settings: LoadSettings
  /** Opened at the first record, which says what keyspaces there are. */
  #target: (Target & { writer: EntryWriter }) | undefined
  /** The keys of the batch that is not written yet. */
  readonly #pendingKeys = new Set<string>()
  #isChecking = false
  #taken = 0
  #inDump = false
  #dumpVersion = 1
  tally = new Tally()
  /** Plain records whose key was taken, by an earlier record or in the database. */
  replaced = 0
  /** Of the record that a failure is about. Undefined while it would be about the database, or the input as a whole. */
  line: number | undefined

  constructor(settings: LoadSettings) {
    this.#settings = settings
  }

  get loaded(): number {
    return this.#target?.writer.written ?? 0
  }

  /** Fails where `load` would refuse a record, and writes none. */
  async check(records: AsyncIterable<FileRecord>): Promise<void> {
    this.#isChecking = true
    await this.#takeAll(records)
    this.#isChecking = false
  }

  async load(records: AsyncIterable<FileRecord>): Promise<void> {
    await this.#takeAll(records)
    const { db, writer } = this.#target ?? (await this.#open([this.#settings.format]))
    await writer.flush('strict')
    await db.close()
  }

  /** After a failure: keeps the records that came before it. */
  async stop(): Promise<void> {
    try {
      await this.#target?.writer.flush('strict')
    } finally {
      await this.#target?.abandon()
    }
  }

  async #takeAll(records: AsyncIterable<FileRecord>): Promise<void> {
    this.#taken = 0
    this.tally = new Tally()
    for await (const record of records) {
      this.#taken++
      this.line = record.line
      await this.#take(record)
      this.line = undefined
      if (!this.#target?.writer.isFull) continue
      await this.#target.writer.flush('relaxed')
      this.#pendingKeys.clear()
    }
    if (this.#inDump) throw invalid('The dump lacks its last line, so it was cut short.')
  }

  async #take(record: FileRecord): Promise<void> {
    const { format, keyField, isNumbered } = this.#settings
    const { value, origin } = record
    if (origin === 'top' && isHeader(value)) {
      this.#dumpVersion = value.varveDump as number
      return this.#startDump(readHeader(value), databaseVersionIn(value))
    }
    if (this.#inDump && isEnd(value)) {
      this.#inDump = false
      this.#dumpVersion = 1
      return
    }
    const isPlain = keyField !== undefined || isNumbered || record.name !== undefined
    if (!isPlain && origin !== 'top') throw lacksKey(value)
    const entry = isPlain ? undefined : readEntry(value, this.#dumpVersion)
    const { db, writer } = this.#target ?? (await this.#open([format]))
    const name = entry?.keyspace ?? format.name
    const codec = internalsOf(db).context.codecs.get(name)
    if (!codec)
      throw invalid(`There is no keyspace ${describeValue(name)}. A dump's first line declares its keyspaces.`)
    const key = entry ? entry.key : this.#keyOf(codec, record)
    if (this.#isChecking) return writer.check(codec, entry ?? { key, value })
    if (entry) return writer.add(codec, entry)
    const id = mapKeyOf(codec.storedKey(key))
    const isTaken = this.#pendingKeys.has(id) || (await keyspaceOf(db, codec).has(key))
    writer.add(codec, { key, value })
    this.#pendingKeys.add(id)
    if (isTaken) this.replaced++
  }

  #keyOf(codec: KeyspaceCodec, record: FileRecord): unknown {
    const { keyField, isNumbered } = this.#settings
    if (keyField === undefined) return keyFor(codec, isNumbered ? this.#taken : record.name, 'The key')
    return keyFor(codec, keyInField(record, keyField, this.tally), `The key field ${describeValue(keyField)}`)
  }

  async #startDump(formats: Format[], version: number | undefined): Promise<void> {
    const { format, keyField, isNumbered } = this.#settings
    if (this.#taken > 1) throw invalid('Another dump starts here. Load one at a time.')
    if (keyField !== undefined || isNumbered || format.name || format.keyEncoding || format.valueEncoding) {
      throw new UsageError(
        'The input is a dump, which has its own keys, keyspaces and encodings. Load it without those options.',
      )
    }
    if (!this.#target) await this.#open(formats, version)
    this.#inDump = true
  }

  async #open(formats: Format[], version?: number): Promise<Target & { writer: EntryWriter }> {
    const line = this.line
    this.line = undefined
    const { location, isNumbered } = this.#settings
    // As text, 10 would sort before 9.
    const defaults = isNumbered ? { ...DEFAULT_FORMAT, keyEncoding: 'tuple' } : DEFAULT_FORMAT
    const target = await openTarget(location, formats, defaults, version)
    this.line = line
    this.#target = { ...target, writer: new EntryWriter(target.db) }
    return this.#target
  }
}
