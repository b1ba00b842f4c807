// Finds the longest run of logged batches that continues the tables without a gap.
import { corrupt, messageOf } from '../../base/errors.ts'
import { fileName } from '../../base/file-names.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { type LoggedBatch, readLogRecord } from './log-record.ts'
import { readRecords } from './record.ts'

export interface LogFile {
  name: string
  number: number
  bytes: number
  /** Its name and all its bytes are durable. */
  synced: boolean
}

export interface LogPosition {
  flushedSequence: number
  syncedSequence: number
  syncedLog: number
}

export interface Replay {
  batches: LoggedBatch[]
  /** The logs that gave a batch. */
  files: LogFile[]
  /**
   * The logs whose records follow a hole. Their sequences go to new writes, so they must never come back behind a
   * newer log. They stay, and keep their numbers taken, until a flush has put them below the first live log.
   */
  stale: string[]
  lastSequence: number
  syncedSequence: number
}

/** `logs` are the live ones, oldest first. Fails with CORRUPT where the run ends before a known sync. */
export async function replayLogs(
  kernel: Kernel,
  logs: readonly { name: string; number: number; bytes: number }[],
  read: (name: string, offset: number, length: number) => Promise<Uint8Array>,
  { flushedSequence, syncedSequence, syncedLog }: LogPosition,
): Promise<Replay> {
  const replay: Replay = {
    batches: [],
    files: [],
    stale: [],
    lastSequence: flushedSequence,
    syncedSequence: Math.max(flushedSequence, syncedSequence),
  }
  // Where the run stopped: the log that gave the last batch, or a later one that is unreadable from its start.
  let suspect: { name: string; torn: boolean } | undefined
  for (const { name, number, bytes } of logs) {
    const { payloads, soundBytes, mark } = readRecords(kernel, await read(name, 0, bytes), number)
    replay.syncedSequence = Math.max(replay.syncedSequence, mark)
    const before = replay.lastSequence
    for (const payload of payloads) {
      const batch = parse(kernel, name, payload)
      if (replay.lastSequence === before && batch.firstSequence > before + 1) break
      if (batch.firstSequence !== replay.lastSequence + 1) throw corrupt(name, 'its records are out of sequence')
      replay.batches.push(batch)
      replay.lastSequence += batch.count
    }
    if (replay.lastSequence > before) replay.files.push({ name, number, bytes: soundBytes, synced: false })
    else if (payloads.length > 0) replay.stale.push(name)
    if (replay.lastSequence > before || (payloads.length === 0 && !suspect?.torn)) {
      suspect = { name, torn: soundBytes < bytes || bytes === 0 }
    }
  }
  if (replay.lastSequence >= replay.syncedSequence) return replay
  const isMissing = syncedSequence > flushedSequence && !logs.some((log) => log.number === syncedLog)
  const name =
    isMissing && !suspect?.torn ? fileName('wal', syncedLog) : (suspect?.name ?? `The log before ${logs[0].name}`)
  throw corrupt(name, `writes ${replay.lastSequence + 1} to ${replay.syncedSequence} were synced and cannot be read`)
}

function parse(kernel: Kernel, name: string, payload: Uint8Array): LoggedBatch {
  try {
    return readLogRecord(kernel, payload)
  } catch (error) {
    throw corrupt(name, messageOf(error), error)
  }
}
