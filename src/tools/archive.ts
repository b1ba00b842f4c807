// An archive is a run of frames. Each is a record (lsm/wal/record.ts), and the frames before it give its length.
//
//   archive   = label, catalogue, piece*
//   label     = "VARVEBAK", u32 format, u32 length of the catalogue
//   catalogue = { edit, logs }, in the `structured` encoding
//   piece     = the next mebibyte of a file, or its rest: the tables, then the value files, then the logs
//
// A frame's header check is seeded with that of the frame before, so frames cannot be moved, or mixed with others.
import { readFixed } from '../base/byte-reader.ts'
import { MIB } from '../base/limits.ts'
import type { Kernel } from '../kernel/kernel.ts'
import type { Edit } from '../lsm/manifest/edit.ts'
import { finishRecord, RECORD_HEADER_BYTES, readRecords } from '../lsm/wal/record.ts'
import type { FileInfo } from '../storage/storage.ts'

export const ARCHIVE_MAGIC = Uint8Array.of(0x56, 0x41, 0x52, 0x56, 0x45, 0x42, 0x41, 0x4b)
export const LABEL_BYTES = 16

export interface Catalogue {
  /** Makes the manifest's state from nothing. */
  edit: Edit
  logs: FileInfo[]
}

export function* piecesOf(files: readonly FileInfo[]) {
  for (const { name, bytes } of files) {
    for (let offset = 0; offset < bytes; offset += MIB) {
      yield { name, offset, length: Math.min(MIB, bytes - offset), ends: offset + MIB >= bytes }
    }
  }
}

/** Seals, or opens, the frames of one archive in order. */
export class Frames {
  readonly #kernel: Kernel
  #seed = 0

  constructor(kernel: Kernel) {
    this.#kernel = kernel
  }

  seal(payload: Uint8Array): Uint8Array {
    const frame = new Uint8Array(RECORD_HEADER_BYTES + payload.length)
    frame.set(payload, RECORD_HEADER_BYTES)
    finishRecord(this.#kernel, frame, this.#seed, 0, 0)
    this.#seed = readFixed(frame, 0, 4)
    return frame
  }

  /** Undefined where it is damaged. */
  open(frame: Uint8Array): Uint8Array | undefined {
    const { payloads, soundBytes } = readRecords(this.#kernel, frame, this.#seed)
    this.#seed = readFixed(frame, 0, 4)
    return soundBytes === frame.length && payloads.length === 1 ? payloads[0] : undefined
  }
}
