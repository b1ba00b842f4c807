// Changes one part of a file and makes its checksum valid again, so that the bytes reach the parser behind it.
import { readFixed } from '../../../src/base/byte-reader.ts'
import { writeFixed } from '../../../src/base/byte-writer.ts'
import { parseFileName } from '../../../src/base/file-names.ts'
import { FOOTER_BYTES } from '../../../src/lsm/table/format.ts'
import { finishRecord, RECORD_HEADER_BYTES, readRecords } from '../../../src/lsm/wal/record.ts'
import { mutated, mutatedOrCut } from './mutations.js'

/** The stretches from `start` on that are each followed by their checksum. Found by trial, so no parser is needed. */
function trailedParts(kernel, bytes, start, end) {
  const parts = []
  for (let at = start + 1; at + 4 <= end; at++) {
    const from = parts.length ? parts.at(-1).end + 4 : start
    if (at > from && kernel.checksum(bytes.subarray(from, at)) === readFixed(bytes, at, 4)) {
      parts.push({ start: from, end: at, checksumAt: at })
    }
  }
  return parts
}

/** Data blocks, filter, index, properties and metaindex, each with its compression byte. */
export const tableParts = (kernel, bytes) => trailedParts(kernel, bytes, 0, bytes.length - FOOTER_BYTES)

/** The records, which their checksum leads, and then any hint table. */
export function valueFileParts(kernel, bytes) {
  const parts = []
  let start = 0
  for (let end = 0; end <= bytes.length; end++) {
    if (end > start + 4 && kernel.checksum(bytes.subarray(start + 4, end)) === readFixed(bytes, start, 4)) {
      parts.push({ start: start + 4, end, checksumAt: start })
      start = end
    }
  }
  return [...parts, ...trailedParts(kernel, bytes, start, bytes.length)]
}

export function withPartChanged(kernel, bytes, { start, end, checksumAt }, below) {
  const copy = bytes.slice()
  copy.set(mutated(bytes.subarray(start, end), below), start)
  writeFixed(copy, checksumAt, kernel.checksum(copy.subarray(start, end)), 4)
  return copy
}

/** For a log or a manifest. `change(payload, below)` may give another length. */
export function withRecordChanged(kernel, name, bytes, below, change = mutatedOrCut) {
  const { number } = parseFileName(name)
  const { payloads } = readRecords(kernel, bytes, number)
  const chosen = below(payloads.length)
  let offset = 0
  const records = payloads.map((payload, i) => {
    const record = Buffer.concat([new Uint8Array(RECORD_HEADER_BYTES), i === chosen ? change(payload, below) : payload])
    finishRecord(kernel, record, number, offset, 0)
    offset += record.length
    return record
  })
  return new Uint8Array(Buffer.concat(records))
}
