import { ALL_KEYS, compareBytes, holds, rangesOverlap } from '../../base/bytes.ts'
import { CATALOG_KEY } from '../../engine/contract/catalog.ts'
import type { KeyspaceRecord } from '../../lsm/manifest/version.ts'
import type { Damage } from '../../tools/damage.ts'
import { boundsOf, intersect } from '../arguments/bounds.ts'
import type { KeyspaceCodec } from '../codec/keyspace-codec.ts'
import { allCodecs } from '../codec/stored-keyspaces.ts'
import type { Problem } from '../types.ts'

const CATALOG_WARNING = "The database's version may have been stored there."

/** One problem for each keyspace that a damaged range reaches into. */
export function problemsOf(
  damage: readonly Damage[],
  records: readonly KeyspaceRecord[],
  declared: Iterable<KeyspaceCodec> = [],
): Problem[] {
  const codecs = [...allCodecs(records, declared).values()].sort((a, b) => a.id - b.id)
  return damage.flatMap(({ file, message: found, range }): Problem[] => {
    const message =
      range && compareBytes(range.end, ALL_KEYS.end) < 0 && holds(range, CATALOG_KEY)
        ? `${found} ${CATALOG_WARNING}`
        : found
    const touched = range ? codecs.filter((codec) => rangesOverlap(codec.range, range)) : []
    if (!range || touched.length === 0) return [{ file, message }]
    return touched.map((codec) => {
      const bounds = boundsOf(codec, intersect(codec.range, range)) ?? {}
      return { file, message, keyspace: codec.name, bounds }
    })
  })
}
