// A checksum shows that a record is as it was written, not that Varve wrote it. The engine relies on these shapes.
import { LEVEL_COUNT, type ManifestState } from './version.ts'

type Check = (value: unknown) => boolean

const isCount: Check = (value) => Number.isSafeInteger(value) && (value as number) >= 0
const isTime: Check = (value) => typeof value === 'number' && value >= 0
const isKey: Check = (value) => value instanceof Uint8Array
const isText: Check = (value) => typeof value === 'string'
const isTextOrAbsent: Check = (value) => value === undefined || isText(value)

function listOf(check: Check, length?: number): Check {
  return (value) => Array.isArray(value) && value.length === (length ?? value.length) && [...value].every(check)
}

/** `counts` are the fields that hold a count. */
function recordOf(checks: Record<string, Check>, ...counts: string[]): Check {
  const all = [...Object.entries(checks), ...counts.map((name): [string, Check] => [name, isCount])]
  return (value) => all.every(([name, check]) => check((value as Record<string, unknown> | undefined)?.[name]))
}

const isPairs = listOf(listOf(isCount, 2))
const isTable = recordOf(
  { smallest: isKey, largest: isKey, createdAtMs: isTime, expiryStepsMs: listOf(isTime), segmentBytes: isPairs },
  ...['number', 'bytes', 'dataBytes', 'minSequence', 'maxSequence', 'clearedThrough'],
  ...['entries', 'deletes', 'operands', 'shadowed', 'logicalBytes', 'expiringBytes'],
)

const isVersion = recordOf({
  levels: listOf(listOf(isTable), LEVEL_COUNT),
  clears: listOf(recordOf({ start: isKey, end: isKey }, 'sequence')),
  valueFiles: listOf(recordOf({ segments: listOf(isCount) }, 'number', 'bytes', 'recordBytes')),
})

const isKeyspace = recordOf({
  ...{ id: isCount, name: isText, keyEncoding: isTextOrAbsent, valueEncoding: isTextOrAbsent },
  ...{ operator: isTextOrAbsent, operandEncoding: isTextOrAbsent },
})

const isReceipts: Check = (value) =>
  value instanceof Map && [...value].every(([client, count]) => isText(client) && isCount(count))

const isState = recordOf(
  { version: isVersion, keyspaces: listOf(isKeyspace), receipts: isReceipts },
  ...['nextKeyspaceId', 'nextNumber', 'flushedSequence', 'firstLog', 'syncedSequence', 'syncedLog'],
)

/** Throws a RangeError unless the state is well formed. */
export function checkState(state: ManifestState): ManifestState {
  const isSound =
    isState(state) &&
    state.version.levels.every((tables) => tables.every((table) => table.dataBytes <= table.bytes)) &&
    state.version.valueFiles.every((file) => file.recordBytes <= file.bytes)
  if (!isSound) throw new RangeError('a field is missing or out of range')
  return state
}
