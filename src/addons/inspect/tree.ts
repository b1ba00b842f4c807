import { boundsOf } from '../../api/arguments/bounds.ts'
import { sum } from '../../base/sums.ts'
import { liveSegmentBytes } from '../../lsm/manifest/edit.ts'
import type { Version } from '../../lsm/manifest/version.ts'
import { type Codecs, codecOf, decodeKey } from './decode.ts'
import type { RangeDelete, TableInfo, TreeInfo, ValueFileInfo } from './types.ts'

export function describeTree(version: Version, codecs: Codecs): TreeInfo {
  const levels = version.levels.map((tables, level) =>
    tables.map((table): TableInfo => {
      const { number, bytes, entries, deletes, operands, minSequence, maxSequence } = table
      const edges = { smallest: decodeKey(codecs, table.smallest), largest: decodeKey(codecs, table.largest) }
      return { id: number, level, bytes, entries, deletes, operands, ...edges, minSequence, maxSequence }
    }),
  )
  const rangeDeletes = version.clears.map((tombstone): RangeDelete => {
    const codec = codecOf(codecs, tombstone.start)
    const edges = { start: tombstone.start.slice(), end: tombstone.end.slice() }
    const bounds = codec && boundsOf(codec, tombstone)
    return { sequence: tombstone.sequence, ...edges, keyspace: decodeKey(codecs, tombstone.start).keyspace, bounds }
  })
  const live = liveSegmentBytes(version)
  const valueFiles = version.valueFiles.map(({ number, bytes, recordBytes, segments: ids }): ValueFileInfo => {
    const segments = ids.map((id) => ({ id, liveBytes: live.get(id) ?? 0 }))
    const liveBytes = sum(segments, (segment) => segment.liveBytes)
    const deadBytes = recordBytes - liveBytes
    return { id: number, bytes, liveBytes, deadBytes, hintBytes: bytes - recordBytes, segments }
  })
  return { levels, rangeDeletes, valueFiles }
}
