// Reads what is left of a damaged database's current file, manifest and logs.
import { ALL_KEYS } from '../../base/bytes.ts'
import { corrupt, failure } from '../../base/errors.ts'
import { CURRENT_FILE, fileName, numberedFiles } from '../../base/file-names.ts'
import { KIB } from '../../base/limits.ts'
import { structured } from '../../encoding/structured.ts'
import { checkVacant, holdsLevelDb } from '../../engine/directory-check.ts'
import { checkState } from '../../lsm/manifest/check.ts'
import { readCurrentFile } from '../../lsm/manifest/current-file.ts'
import { applyEdit, type Edit, EMPTY_STATE } from '../../lsm/manifest/edit.ts'
import type { ManifestState } from '../../lsm/manifest/version.ts'
import { type LoggedBatch, readLogRecord } from '../../lsm/wal/log-record.ts'
import { readRecords } from '../../lsm/wal/record.ts'
import { replayLogs } from '../../lsm/wal/replay.ts'
import type { FileInfo } from '../../storage/storage.ts'
import { Findings } from '../damage.ts'
import { numberOf, type ToolContext } from '../tool-context.ts'

const PATCH_BYTES = 4 * KIB

/** What every step of a repair works with. */
export interface RepairContext extends ToolContext {
  /** All that the damaged place holds. */
  files: readonly FileInfo[]
  findings: Findings
}

export interface Remains {
  state: ManifestState
  /** False where edits may be lost. Then `state` is only a hint, and every file in the place counts. */
  isExact: boolean
  batches: LoggedBatch[]
}

/** The whole file, with zeros where the storage fails. Checksums then tell what that has cost. */
export async function readPatchy({ read, pause }: ToolContext, { name, bytes }: FileInfo): Promise<Uint8Array> {
  const unheard = new Findings()
  const whole = await unheard.attempt(() => read(name, 0, bytes), name)
  if (whole) return whole
  const patched = new Uint8Array(bytes)
  for (let at = 0; at < bytes; at += PATCH_BYTES) {
    await pause()
    await unheard.attempt(async () => patched.set(await read(name, at, Math.min(PATCH_BYTES, bytes - at)), at), name)
  }
  return patched
}

/**
 * Gives `take` every whole record, also those after damage. Returns how far the file is sound,
 * and its highest sync mark.
 */
async function salvageRecords(context: ToolContext, file: FileInfo, take: (payload: Uint8Array) => void) {
  const records = readRecords(context.kernel, await readPatchy(context, file), numberOf(file.name))
  for (const payload of [...records.payloads, ...records.stranded]) {
    try {
      take(payload)
    } catch {
      // It is malformed under a valid checksum.
      records.soundBytes = 0
    }
  }
  return records
}

export async function findRemains(context: RepairContext, location: string): Promise<Remains> {
  const { kernel, read, files, findings } = context
  if (holdsLevelDb(files)) checkVacant(location, files)
  const currentFile = files.find(({ name }) => name === CURRENT_FILE)
  const current = await findings.attempt(() => {
    if (!currentFile) throw corrupt(CURRENT_FILE, 'it is missing')
    return readCurrentFile(kernel, context, currentFile.bytes)
  }, CURRENT_FILE)
  if (current?.unfinished || !(currentFile || files.some(({ name }) => numberOf(name))))
    throw failure('NOT_FOUND', `A database does not exist at ${location}.`)

  let state = EMPTY_STATE
  let isExact = current?.manifest === 0
  const manifests = numberedFiles(files, 'manifest')
  const manifest = manifests.find(({ number }) => number === current?.manifest) ?? manifests.at(-1)
  const name = current?.manifest ? fileName('manifest', current.manifest) : (manifest?.name ?? CURRENT_FILE)
  if (manifest && !isExact) {
    const { soundBytes, mark } = await salvageRecords(context, manifest, (payload) => {
      state = applyEdit(state, structured.read(payload, 0, payload.length) as Edit)
    })
    // Without the current file, only a file that is newer than all its edits shows that the manifest has lost its end.
    const hasLaterFile = files.some((file) => !file.name.endsWith('wal') && numberOf(file.name) >= state.nextNumber)
    const knownBytes = current?.manifestBytes ?? (hasLaterFile ? Infinity : manifest.bytes)
    isExact = manifest.name === name && soundBytes >= Math.max(mark, knownBytes, 1)
    try {
      checkState(state)
    } catch {
      state = EMPTY_STATE
      isExact = false
    }
  }
  if (!isExact) findings.add(corrupt(name, 'the list of files is lost, in whole or in part'), name, ALL_KEYS)

  const logs = numberedFiles(files, 'wal').filter(({ number }) => number >= state.firstLog)
  const replay = () => replayLogs(kernel, logs, read, state, context.pause)
  const replayed = isExact && (await findings.attempt(replay, logs.at(-1)?.name ?? name, ALL_KEYS))
  if (replayed) return { state, isExact, batches: replayed.batches }
  const batches: LoggedBatch[] = []
  for (const log of logs) {
    await salvageRecords(context, log, (payload) => {
      const batch = readLogRecord(kernel, payload)
      // Records that a crash had cut off lose to the later writes that took their sequences.
      while ((batches.at(-1)?.firstSequence ?? -1) >= batch.firstSequence) batches.pop()
      batches.push(batch)
    })
  }
  return { state, isExact, batches }
}
