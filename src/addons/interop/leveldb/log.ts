// A record of LevelDB's log is one write batch.
//
//   batch     = u64 first sequence, u32 count, operation*
//   operation = 1, sized key, sized value | 0, sized key

import { ByteReader } from '../../../base/byte-reader.ts'
import { NO_BYTES } from '../../../base/bytes.ts'
import { DELETE, PUT } from '../../../base/entry.ts'
import { compareEntries, type Entry } from '../../../lsm/table/merge-runs.ts'
import type { Checksum } from '../checksums.ts'
import { parsed, type SourceFile } from '../source.ts'
import { readRecords } from './records.ts'

function readBatch(batch: ByteReader, versions: Entry[]): void {
  const firstSequence = batch.fixed(8)
  const count = batch.fixed(4)
  for (let i = 0; i < count; i++) {
    const type = batch.byte()
    if (type !== PUT && type !== DELETE) throw new RangeError(`an operation has the type ${type}`)
    const key = batch.sized()
    versions.push({ key, sequence: firstSequence + i, type, value: type === PUT ? batch.sized() : NO_BYTES })
  }
  if (!batch.done) throw new RangeError('bytes follow the last operation')
}

/** Sorted. It is all in memory, as it was in LevelDB's write buffer, which bounds its size. */
export async function readLog(file: SourceFile, checksum: Checksum): Promise<Entry[]> {
  const versions: Entry[] = []
  for await (const batches of readRecords(file, checksum)) {
    for (const batch of batches) parsed(file.name, 'a write batch', () => readBatch(new ByteReader(batch), versions))
  }
  return versions.sort(compareEntries)
}
