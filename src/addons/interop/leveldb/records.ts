// The framing of LevelDB's logs and manifests: blocks of 32 KiB, which no fragment crosses.
//
//   fragment = u32 checksum of type and payload, u16 payload length, u8 type, payload
import { readFixed } from '../../../base/byte-reader.ts'
import { concatBytes } from '../../../base/bytes.ts'
import { KIB } from '../../../base/limits.ts'
import type { Checksum } from '../checksums.ts'
import { damaged, type SourceFile } from '../source.ts'

const BLOCK_BYTES = 32 * KIB
const HEADER_BYTES = 7

const WHOLE = 1
const FIRST = 2
const LAST = 4

/**
 * A fragment that runs past the end of the file looks torn. It is not, if mending a byte of its length makes it whole.
 */
function hasDamagedLength(rest: Uint8Array, checksum: Checksum): boolean {
  for (let byte = 0; byte < 256; byte++) {
    for (const length of [byte + 256 * rest[5], rest[4] + 256 * byte]) {
      const end = HEADER_BYTES + length
      if (end <= rest.length && checksum(rest.subarray(6, end)) === readFixed(rest, 0, 4)) return true
    }
  }
  return false
}

/**
 * The records that end in each block. One that the end of the file cuts off was never acknowledged, and is left out.
 */
export async function* readRecords(file: SourceFile, checksum: Checksum): AsyncGenerator<Uint8Array[], void> {
  let fragments: Uint8Array[] = []
  let blankAt: number | undefined
  for (let offset = 0; offset < file.bytes; offset += BLOCK_BYTES) {
    const block = await file.read(offset, Math.min(BLOCK_BYTES, file.bytes - offset))
    const records: Uint8Array[] = []
    for (let at = 0, end = 0; at + HEADER_BYTES <= block.length; at = end) {
      // Zeros are space that was set aside. Anything after them means that records were wiped.
      if (block[at + 6] === 0 && block.subarray(at).every((byte) => byte === 0)) {
        blankAt ??= offset + at
        break
      }
      if (blankAt !== undefined) throw damaged(file.name, `it is blank from byte ${blankAt}, but goes on later`)
      const refusal = (what: string) => damaged(file.name, `the record at byte ${offset + at} ${what}`)
      const type = block[at + 6]
      end = at + HEADER_BYTES + readFixed(block, at + 4, 2)
      if (end > BLOCK_BYTES) throw refusal('is too long')
      if (end > block.length) {
        if (hasDamagedLength(block.subarray(at), checksum)) throw refusal('has a wrong length')
        break
      }
      if (checksum(block.subarray(at + 6, end)) !== readFixed(block, at, 4)) throw refusal('fails its checksum')
      if (type < WHOLE || type > LAST || type > FIRST !== fragments.length > 0) throw refusal('is out of place')
      fragments.push(block.subarray(at + HEADER_BYTES, end))
      if (type !== WHOLE && type !== LAST) continue
      records.push(type === WHOLE ? fragments[0] : concatBytes(fragments))
      fragments = []
    }
    yield records
  }
}
