import type { BlockContents, BlockEntryInfo } from 'varve/inspect'
import { byId, element } from '../page/dom.ts'
import { formatBytes, formatCount, shown } from '../page/format.ts'
import { entryRow } from './entries.ts'

/** A stored key opens with its keyspace's id, which for the default keyspace is this long. */
const KEYSPACE_ID_BYTES = 1

const COMPRESSIONS = { lz4: 'after LZ4', snappy: 'after Snappy', none: 'not compressed' }

function describeValue({ type, value, address, error, expiresAt }: BlockEntryInfo): string {
  if (address) return `→ ${formatBytes(address.bytes)} in segment ${address.segment} of the value log`
  const text = error ?? (type === 'merge' ? `+${value}` : shown(String(value ?? '')))
  return expiresAt === undefined ? text : `${text} (until ${new Date(expiresAt).toLocaleTimeString()})`
}

function factsOf(block: BlockContents): Record<string, string> {
  const { entries, contents, savedBytes, storedBytes, compression, dictionaryBytes } = block
  const inBytes = (count: number): string => `${formatCount(count)} B`
  return {
    Entries: formatCount(entries.length),
    'Restart points': formatCount(entries.filter(({ restart }) => restart).length),
    'With whole keys': inBytes(contents.length + savedBytes),
    'Saved by shared prefixes': inBytes(savedBytes),
    [`On disk, ${COMPRESSIONS[compression]}`]: inBytes(storedBytes),
    ...(dictionaryBytes > 0 && { "The table's dictionary": inBytes(dictionaryBytes) }),
  }
}

export function showBlock(block: BlockContents | undefined): void {
  const rows = block?.entries.map((entry) =>
    entryRow({
      key: entry.key.bytes.subarray(KEYSPACE_ID_BYTES),
      sharedBytes: Math.max(entry.sharedBytes - KEYSPACE_ID_BYTES, 0),
      isRestart: entry.restart,
      type: entry.type,
      value: describeValue(entry),
    }),
  )
  const facts = Object.entries(block ? factsOf(block) : {})
  byId('block-entries').replaceChildren(...(rows ?? []))
  byId('block-facts').replaceChildren(...facts.flatMap(([name, fact]) => [element('dt', name), element('dd', fact)]))
}
