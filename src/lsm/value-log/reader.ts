import type { ReadCoroutine, ReadRequest } from '../../base/async/read-coroutine.ts'
import { compareBytes } from '../../base/bytes.ts'
import { describeKey } from '../../base/describe.ts'
import type { ValueAddress } from '../../base/entry.ts'
import { corrupt } from '../../base/errors.ts'
import { fileName } from '../../base/file-names.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { ValueFile } from '../manifest/version.ts'
import { findHint, hintsAreSound, readValueRecord } from './record.ts'

const filesBySegment = new WeakMap<readonly ValueFile[], Map<number, ValueFile>>()

function fileOf(files: readonly ValueFile[], segment: number): ValueFile | undefined {
  let index = filesBySegment.get(files)
  if (!index) {
    index = new Map(files.flatMap((file) => file.segments.map((id) => [id, file] as const)))
    filesBySegment.set(files, index)
  }
  return index.get(segment)
}

/** Follows addresses into the value files of a version. Hint tables load on demand, and the oldest make way. */
export class ValueReader {
  readonly #kernel: Kernel
  readonly #limitBytes: number
  readonly #hints = new Map<number, Uint8Array>()
  #hintBytes = 0

  constructor(kernel: Kernel, limitBytes: number) {
    this.#kernel = kernel
    this.#limitBytes = limitBytes
  }

  /** The value, borrowed as the bytes of any read are. */
  *read(files: readonly ValueFile[], key: Uint8Array, address: ValueAddress): ReadCoroutine<Uint8Array> {
    const request = yield* this.locate(files, address)
    const record = readValueRecord(this.#kernel, yield request)
    if (record && compareBytes(record.key, key) === 0) return record.value
    const userKey = key.subarray(key.findIndex((byte) => byte < 0x80) + 1)
    throw corrupt(request.name, `the record of key ${describeKey(userKey)} fails its checks`)
  }

  /** Where the record is now. */
  *locate(files: readonly ValueFile[], address: ValueAddress): ReadCoroutine<ReadRequest> {
    const file = fileOf(files, address.segment)
    if (!file) throw corrupt('The value log', `no file holds segment ${address.segment}`)
    const name = fileName('vlog', file.number)
    const offset = file.recordBytes < file.bytes ? findHint(yield* this.#hintsOf(name, file), address) : address.offset
    if (offset === undefined || offset + address.bytes > file.recordBytes) throw corrupt(name, 'a record is missing')
    return { name, offset, length: address.bytes }
  }

  *#hintsOf(name: string, { number, bytes, recordBytes }: ValueFile): ReadCoroutine<Uint8Array> {
    const cached = this.#hints.get(number)
    if (cached) return cached
    const hints = (yield { name, offset: recordBytes, length: bytes - recordBytes }).slice()
    if (!hintsAreSound(this.#kernel, hints)) throw corrupt(name, 'its hint table fails its checks')
    if (!this.#hints.has(number)) this.#hintBytes += hints.length
    this.#hints.set(number, hints)
    for (const [oldest, { length }] of this.#hints) {
      if (this.#hintBytes <= this.#limitBytes || oldest === number) break
      this.#hints.delete(oldest)
      this.#hintBytes -= length
    }
    return hints
  }
}
