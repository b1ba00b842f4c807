// The write-ahead log and the manifest are runs of records.
//
//   record = u32 header check, u32 payload checksum, u32 payload length, u48 mark, payload
//
// The mark says how much was already synced when the record was written. Damage before a mark is an error; only what
// follows the last one may be a torn tail. To find marks behind damage, the reader tries every offset. The header
// check mixes in the file's number and the offset, so a record copied into a value is not mistaken for one.
import { readFixed } from '../../base/byte-reader.ts'
import { writeFixed } from '../../base/byte-writer.ts'
import type { Kernel } from '../../kernel/kernel.ts'

export const RECORD_HEADER_BYTES = 18
const SLICE_BYTES = 32 * 1024

function headerCheck(bytes: Uint8Array, at: number, fileNumber: number, offset: number): number {
  let hash = Math.imul(fileNumber, 0x9e3779b1) ^ ~offset
  for (let i = at + 4; i < at + RECORD_HEADER_BYTES; i += 2) {
    hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b) + (bytes[i] | (bytes[i + 1] << 8))
  }
  return hash >>> 0
}

/** Fills in the header of `record`, which starts with space for it, for writing at `offset`. */
export function finishRecord(
  kernel: Kernel,
  record: Uint8Array,
  fileNumber: number,
  offset: number,
  mark: number,
): void {
  writeFixed(record, 4, kernel.checksum(record, RECORD_HEADER_BYTES), 4)
  writeFixed(record, 8, record.length - RECORD_HEADER_BYTES, 4)
  writeFixed(record, 12, mark, 6)
  writeFixed(record, 0, headerCheck(record, 0, fileNumber, offset), 4)
}

export interface RecordFile {
  /** Views of the whole records before any damage. */
  payloads: Uint8Array[]
  /** Where those end. */
  soundBytes: number
  /** Views of the whole records behind damage, for repair. */
  stranded: Uint8Array[]
  /** The greatest mark of any whole record, behind damage too. */
  mark: number
}

export function readRecords(kernel: Kernel, bytes: Uint8Array, fileNumber: number): RecordFile {
  const slices = readRecordsInSlices(kernel, bytes, fileNumber)
  for (let slice = slices.next(); ; slice = slices.next()) if (slice.done) return slice.value
}

/** Yields now and then, so that a caller can let other work run. */
export function* readRecordsInSlices(
  kernel: Kernel,
  bytes: Uint8Array,
  fileNumber: number,
): Generator<void, RecordFile> {
  const file: RecordFile = { payloads: [], soundBytes: 0, stranded: [], mark: 0 }
  const fields = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  for (let at = 0, sliceEnd = SLICE_BYTES; at + RECORD_HEADER_BYTES < bytes.length; ) {
    if (at >= sliceEnd) {
      yield
      sliceEnd = at + SLICE_BYTES
    }
    const length = fields.getUint32(at + 8, true)
    const end = at + RECORD_HEADER_BYTES + length
    if (length === 0 || end > bytes.length || fields.getUint32(at, true) !== headerCheck(bytes, at, fileNumber, at)) {
      at++
      continue
    }
    const payload = bytes.subarray(end - length, end)
    if (kernel.checksum(payload) === fields.getUint32(at + 4, true)) {
      file.mark = Math.max(file.mark, readFixed(bytes, at + 12, 6))
      if (at === file.soundBytes) {
        file.payloads.push(payload)
        file.soundBytes = end
      } else {
        file.stranded.push(payload)
      }
    }
    at = end
  }
  return file
}
