// A manifest file: an edit that makes the whole state, then further edits. Each record is synced before the next is
// written, so a record's mark is its own offset.
import { ByteWriter } from '../../base/byte-writer.ts'
import { corrupt, messageOf } from '../../base/errors.ts'
import { fileName } from '../../base/file-names.ts'
import { structured, writeInFormat1 } from '../../encoding/structured.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { finishRecord, RECORD_HEADER_BYTES, readRecords } from '../wal/record.ts'
import { checkState } from './check.ts'
import type { CurrentFile } from './current-file.ts'
import { applyEdit, type Edit, EMPTY_STATE } from './edit.ts'
import type { ManifestState } from './version.ts'

export function encodeEdit(kernel: Kernel, edit: Edit, fileNumber: number, offset: number): Uint8Array {
  const out = new ByteWriter()
  out.length = RECORD_HEADER_BYTES
  writeInFormat1(edit, out)
  finishRecord(kernel, out.view(), fileNumber, offset, offset)
  return out.view()
}

export function decodeManifest(
  kernel: Kernel,
  bytes: Uint8Array,
  current: CurrentFile,
): { state: ManifestState; soundBytes: number } {
  const name = fileName('manifest', current.manifest)
  const { payloads, soundBytes, mark } = readRecords(kernel, bytes, current.manifest)
  if (soundBytes < Math.max(mark, current.manifestBytes))
    throw corrupt(name, `it is unreadable from byte ${soundBytes}`)
  try {
    const edits = payloads.map((payload) => structured.read(payload, 0, payload.length) as Edit)
    return { state: checkState(edits.reduce(applyEdit, EMPTY_STATE)), soundBytes }
  } catch (error) {
    throw corrupt(name, messageOf(error), error)
  }
}
