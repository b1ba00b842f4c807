// Takes records one by one: the lines of a dump, or plain objects with a field for the key.

import type { KeyspaceCodec } from '../../../api/codec/keyspace-codec.ts'
import { internalsOf } from '../../../api/internals.ts'
import { mapKeyOf } from '../../../base/bytes.ts'
import { type Fields, invalid, isRecord, wrong } from '../../../base/checks.ts'
import { describeValue } from '../../../base/describe.ts'
import { UsageError } from '../command.ts'
import { DEFAULT_FORMAT, type Format, keyspaceOf, openTarget, type Target } from '../database.ts'
import { databaseVersionIn, isEnd, isHeader, listFields, readEntry, readHeader } from '../dump-format.ts'
import { keyFromText } from '../keys.ts'
import { EntryWriter } from './entry-writer.ts'
import { type BigNumbers, parseJson } from './parse-json.ts'

export interface LoadSettings {
  location: string
  /** Where records go that name no keyspace. */
  format: Format
  keyField?: string
  bigNumbers?: BigNumbers
}

/** A dot leads into an object, unless the name as a whole is a field. */
function fieldOf(record: unknown, path: string): unknown {
  if (!isRecord(record)) return undefined
  if (Object.hasOwn(record, path)) return record[path]
  const dot = path.indexOf('.')
  return dot < 0 ? undefined : fieldOf(fieldOf(record, path.slice(0, dot)), path.slice(dot + 1))
}

function keyOf(codec: KeyspaceCodec, record: Fields, field: string): unknown {
  const key = fieldOf(record, field)
  if (key === undefined) throw invalid(`The record has no field ${describeValue(field)}. ${listFields(record)}`)
  if (codec.keys.name === 'tuple') return key
  if (typeof key === 'string' && /\p{Cs}/u.test(key)) throw wrong('The key', 'well-formed text', key)
  if (typeof key === 'string' || Number.isFinite(key) || typeof key === 'bigint') return keyFromText(codec, String(key))
  throw wrong(`The key field ${describeValue(field)}`, 'a string or a number', key)
}

export class Loader {
  readonly #settings: LoadSettings
  /** Opened at the first record, which says what keyspaces there are. */
  #target: (Target & { writer: EntryWriter }) | undefined
  /** The keys of the batch that is not written yet. */
  readonly #pendingKeys = new Set<string>()
  #inDump = false
  #dumpVersion = 1
  /** Plain records whose key was taken, by an earlier record or in the database. */
  replaced = 0
  bigNumbers = 0
  /** While true, a failure is about the database, and not about the input. */
  isOpening = false

  constructor(settings: LoadSettings) {
    this.#settings = settings
  }

  get loaded(): number {
    return this.#target?.writer.written ?? 0
  }

  async take(text: string): Promise<void> {
    const { format, keyField, bigNumbers = 'bigint' } = this.#settings
    const record = parseJson(text, bigNumbers, () => this.bigNumbers++) as Fields
    if (isHeader(record)) {
      this.#dumpVersion = record.varveDump as number
      return this.#startDump(readHeader(record), databaseVersionIn(record))
    }
    if (this.#inDump && isEnd(record)) {
      this.#inDump = false
      this.#dumpVersion = 1
      return
    }
    const entry = keyField === undefined ? readEntry(record, this.#dumpVersion) : undefined
    const { db, writer } = this.#target ?? (await this.#open([format]))
    const name = entry?.keyspace ?? format.name
    const codec = internalsOf(db).context.codecs.get(name)
    if (!codec)
      throw invalid(`There is no keyspace ${describeValue(name)}. A dump's first line declares its keyspaces.`)
    if (entry) writer.add(codec, entry)
    else {
      const key = keyOf(codec, record, keyField as string)
      const id = mapKeyOf(codec.storedKey(key))
      const isTaken = this.#pendingKeys.has(id) || (await keyspaceOf(db, codec).has(key))
      writer.add(codec, { key, value: record })
      this.#pendingKeys.add(id)
      if (isTaken) this.replaced++
    }
    if (!writer.isFull) return
    await writer.flush('relaxed')
    this.#pendingKeys.clear()
  }

  async finish(): Promise<void> {
    if (this.#inDump) throw invalid('The dump lacks its last line, so it was cut short.')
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

  async #startDump(formats: Format[], version: number | undefined): Promise<void> {
    const { format, keyField } = this.#settings
    if (this.#target) throw invalid('Another dump starts here. Load one at a time.')
    if (keyField !== undefined || format.name || format.keyEncoding || format.valueEncoding) {
      throw new UsageError(
        'The input is a dump, which has its own keys, keyspaces and encodings. Load it without those options.',
      )
    }
    await this.#open(formats, version)
    this.#inDump = true
  }

  async #open(formats: Format[], version?: number): Promise<Target & { writer: EntryWriter }> {
    this.isOpening = true
    const target = await openTarget(this.#settings.location, formats, DEFAULT_FORMAT, version)
    this.isOpening = false
    this.#target = { ...target, writer: new EntryWriter(target.db) }
    return this.#target
  }
}
