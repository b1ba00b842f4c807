// The current file, which LevelDB calls CURRENT, is replaced whole. It names the manifest, and says how
// much of it is surely there.
//
//   "VARVE", u32 format, u8 unfinished, u48 manifest number (0: none yet), u48 manifest bytes, u32 checksum
//
// Every format keeps the first two fields and ends with the checksum, so that a newer one is told from damage.
import { ByteReader, readFixed } from '../../base/byte-reader.ts'
import { ByteWriter } from '../../base/byte-writer.ts'
import { compareBytes } from '../../base/bytes.ts'
import { corrupt, failure } from '../../base/errors.ts'
import { CURRENT_FILE } from '../../base/file-names.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import type { Volume } from '../../storage/storage.ts'

/** What is written. Every older format is a subset of it, so stepping up changes only this file. */
export const FORMAT = 2

const MAGIC = Uint8Array.of(0x56, 0x41, 0x52, 0x56, 0x45)
export const CURRENT_FILE_BYTES = 26
const MAX_CURRENT_FILE_BYTES = 4096

export interface CurrentFile {
  /** The files are still being copied in, so there is no database yet. */
  unfinished?: boolean
  manifest: number
  manifestBytes: number
}

export function checkFormat(what: 'database' | 'archive', format: number): void {
  const message = `The ${what} has format ${format}, and this Varve reads up to ${FORMAT}. Upgrade Varve.`
  if (format > FORMAT) throw failure('NEWER_FORMAT', message)
}

export function writeCurrentFile(kernel: Kernel, volume: Volume, current: CurrentFile): Promise<void> {
  const out = new ByteWriter()
  out.raw(MAGIC)
  out.fixed(FORMAT, 4)
  out.byte(current.unfinished ? 1 : 0)
  out.fixed(current.manifest, 6)
  out.fixed(current.manifestBytes, 6)
  out.fixed(kernel.checksum(out.view()), 4)
  return volume.replace(CURRENT_FILE, out.copy())
}

export async function readCurrentFile(
  kernel: Kernel,
  volume: Pick<Volume, 'read'>,
  fileBytes: number,
): Promise<CurrentFile & { format: number }> {
  const bytes = await volume.read(CURRENT_FILE, 0, Math.min(fileBytes, MAX_CURRENT_FILE_BYTES))
  const reader = new ByteReader(bytes)
  const isSound =
    bytes.length >= MAGIC.length + 8 &&
    compareBytes(reader.raw(MAGIC.length), MAGIC) === 0 &&
    kernel.checksum(bytes.subarray(0, -4)) === readFixed(bytes, bytes.length - 4, 4)
  const format = isSound ? reader.fixed(4) : 0
  checkFormat('database', format)
  if (format === 0 || bytes.length !== CURRENT_FILE_BYTES) throw corrupt(CURRENT_FILE, 'it fails its checks')
  return { format, unfinished: reader.byte() > 0, manifest: reader.fixed(6), manifestBytes: reader.fixed(6) }
}
