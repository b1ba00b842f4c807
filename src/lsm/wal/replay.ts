// Finds the longest run of logged batches that continues the tables without a gap.
import { corrupt, messageOf } from '../../base/errors.ts'
import { fileName, type NumberedFile } from '../../base/file-names.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { type LoggedBatch, readLogRecord } from './log-record.ts'
import { readRecordsInSlices } from './record.ts'

export interface LogFile extends NumberedFile {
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
  files: (LogFile & { lastSequence: number })[]
  /**
   * The logs whose records follow a hole, or were rejected. Their sequences go to new writes, so they must never come
   * back behind a newer log. They stay, and keep their numbers taken, until a flush has put them below the first live
   * log.
   */
  stale: string[]
  lastSequence: number
  syncedSequence: number
}

interface ReadLog {
  name: string
  number: number
  batches: { batch: LoggedBatch; end: number }[]
  /** It is empty, or has bytes behind its last whole record. */
  isTorn: boolean
  /** How many of its batches are part of the run. */
  usedCount: number
}

/** `logs` are the live ones, oldest first. Fails with CORRUPT where the run ends before a known sync. */
export async function replayLogs(
  kernel: Kernel,
  logs: readonly NumberedFile[],
  read: (name: string, offset: number, length: number) => Promise<Uint8Array>,
  position: LogPosition,
  pause: () => Promise<void> | undefined,
): Promise<Replay> {
  let lastSequence = position.flushedSequence
  let syncedSequence = Math.max(lastSequence, position.syncedSequence)
  const found: ReadLog[] = []
  for (const { name, number, bytes } of logs) {
    const contents = await read(name, 0, bytes)
    const slices = readRecordsInSlices(kernel, contents, number)
    let slice = slices.next()
    for (; !slice.done; slice = slices.next()) await pause()
    const { payloads, soundBytes, mark } = slice.value
    const batches: ReadLog['batches'] = []
    for (const payload of payloads) {
      const end = payload.byteOffset + payload.length - contents.byteOffset
      batches.push({ batch: parse(kernel, name, payload), end })
      const turn = pause()
      if (turn) await turn
    }
    const log = { name, number, batches, isTorn: soundBytes < bytes || bytes === 0, usedCount: 0 }
    const firstSequence = batches[0]?.batch.firstSequence
    if (dropRejected(found, firstSequence)) lastSequence = firstSequence - 1
    found.push(log)
    syncedSequence = Math.max(syncedSequence, mark)
    if (firstSequence > lastSequence + 1) continue
    for (const { batch } of batches) {
      if (batch.firstSequence !== lastSequence + 1) throw corrupt(name, 'its records are out of sequence')
      lastSequence += batch.count
    }
    log.usedCount = batches.length
  }
  if (lastSequence < syncedSequence) {
    throw corrupt(
      blame(found, position),
      `writes ${lastSequence + 1} to ${syncedSequence} were synced and cannot be read`,
    )
  }
  const used = found.filter((log) => log.usedCount > 0)
  return {
    batches: used.flatMap((log) => log.batches.slice(0, log.usedCount).map(({ batch }) => batch)),
    files: used.map(({ name, number, batches, usedCount }) => {
      const { batch, end } = batches[usedCount - 1]
      return { name, number, bytes: end, synced: false, lastSequence: batch.firstSequence + batch.count - 1 }
    }),
    stale: found.filter((log) => log.usedCount === 0 && log.batches.length > 0).map((log) => log.name),
    lastSequence,
    syncedSequence,
  }
}

/**
 * A power cut can undo the removal of a rejected record from the end of a log. It shows when a later log starts with
 * the same sequence, and is then taken off the run.
 */
function dropRejected(earlier: readonly ReadLog[], firstSequence: number): boolean {
  const log = earlier.findLast(({ usedCount }) => usedCount > 0)
  if (!log || log.batches[log.usedCount - 1].batch.firstSequence !== firstSequence) return false
  log.usedCount--
  return true
}

/** Names the log in which the run most likely broke off. */
function blame(logs: readonly ReadLog[], { flushedSequence, syncedSequence, syncedLog }: LogPosition): string {
  // The log that gave the last batch, unless that ends cleanly and a later one is unreadable from its start.
  let suspect: ReadLog | undefined
  for (const log of logs) if (log.usedCount > 0 || (log.batches.length === 0 && !suspect?.isTorn)) suspect = log
  const isMissing = syncedSequence > flushedSequence && !logs.some((log) => log.number === syncedLog)
  if (isMissing && !suspect?.isTorn) return fileName('wal', syncedLog)
  return suspect?.name ?? `The log before ${logs[0].name}`
}

function parse(kernel: Kernel, name: string, payload: Uint8Array): LoggedBatch {
  try {
    return readLogRecord(kernel, payload)
  } catch (error) {
    throw corrupt(name, messageOf(error), error)
  }
}
