// Reads what a place holds, and only once all of it is accounted for, removes what a crash left over.
import type { Pacer } from '../base/async/pacer.ts'
import { corrupt, failure, unlessFull } from '../base/errors.ts'
import { CURRENT_FILE, fileName, type NumberedFile, numberedFiles, parseFileName } from '../base/file-names.ts'
import { sum } from '../base/sums.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { type CurrentFile, FORMAT, readCurrentFile, writeCurrentFile } from '../lsm/manifest/current-file.ts'
import { EMPTY_STATE, filesOf } from '../lsm/manifest/edit.ts'
import { decodeManifest } from '../lsm/manifest/file.ts'
import type { StoredManifest } from '../lsm/manifest/manifest.ts'
import { type Replay, replayLogs } from '../lsm/wal/replay.ts'
import type { FileInfo, Volume } from '../storage/storage.ts'
import type { StoreOptions } from './contract/store.ts'
import { checkVacant } from './directory-check.ts'
import { BALLAST_FILE } from './write/ballast.ts'

const NO_MANIFEST: CurrentFile = { manifest: 0, manifestBytes: 0 }

/** The bytes that recovery has read and checked, by file name. */
type Contents = ReadonlyMap<string, Uint8Array>

export interface Recovered extends StoredManifest {
  replay: Replay
  ballastBytes: number
  bytesRead: number
}

export async function recover(
  kernel: Kernel,
  volume: Volume,
  location: string,
  options: StoreOptions,
  pacer: Pacer,
): Promise<Recovered> {
  const listing = await volume.list()
  const currentFile = listing.find((file) => file.name === CURRENT_FILE)
  const readFile = (name: string, offset: number, length: number): Promise<Uint8Array> =>
    volume.readWithGaps?.(name, offset, length) ?? volume.read(name, offset, length)
  const reading = currentFile && readCurrentFile(kernel, volume, currentFile.bytes)
  const early = reading && volume.pageBytes > 1 ? readEarly(listing, readFile) : undefined
  const stored = await reading
  if (!stored) checkVacant(location, listing)
  const found = stored?.unfinished ? undefined : stored
  checkExistence(!!found, location, options)
  if (!found) await createDatabase(kernel, volume, listing)
  const current = found ?? NO_MANIFEST
  const files = found ? listing : []
  const sizes = new Map(files.map(({ name, bytes }) => [name, bytes]))
  const contents = new Map<string, Uint8Array>()
  const read = async (name: string, offset: number, length: number): Promise<Uint8Array> => {
    const bytes = await (early?.get(name) ?? readFile(name, offset, length))
    contents.set(name, bytes)
    return bytes
  }

  let state = EMPTY_STATE
  let manifestFile: NumberedFile | undefined
  if (current.manifest) {
    const name = fileName('manifest', current.manifest)
    const decoded = decodeManifest(kernel, await read(name, 0, sizeOf(sizes, name)), current)
    state = decoded.state
    manifestFile = { name, number: current.manifest, bytes: decoded.soundBytes }
  }
  const listed = filesOf(state.version)
  for (const { name, bytes } of listed) {
    if (sizeOf(sizes, name, manifestFile) !== bytes)
      throw corrupt(name, `it has ${sizes.get(name)} bytes instead of ${bytes}`)
  }

  const own = numberedFiles(files)
  const logs = numberedFiles(files, 'wal').filter(({ number }) => number >= state.firstLog)
  const replay = await replayLogs(kernel, logs, read, state, () => pacer.due())

  const live = new Set([...listed, ...replay.files, manifestFile].map((file) => file?.name))
  const orphans = own.map((file) => file.name).filter((name) => !live.has(name) && !replay.stale.includes(name))
  let format = found?.format ?? FORMAT
  if (!options.readOnly) {
    // The current file of a database this young may be one that a killed process wrote and did not sync.
    const isYoung = !!found && state.flushedSequence + state.syncedSequence === 0
    if (manifestFile && manifestFile.bytes > current.manifestBytes)
      await secureManifest(kernel, volume, manifestFile, contents)
    // Replacing the current file steps the format up. On a full disk, `Manifest.stepUpFormat` does that later.
    if (format < FORMAT && (await recordManifest(kernel, volume, manifestFile))) format = FORMAT
    if (isYoung || orphans.length > 0) await volume.syncNames()
    for (const name of orphans) await volume.remove(name)
    await secureLogs(volume, replay, contents)
  }
  const nextNumber = Math.max(state.nextNumber, (own.at(-1)?.number ?? 0) + 1)
  return {
    format,
    state: { ...state, nextNumber },
    manifestFile,
    replay,
    ballastBytes: sizes.get(BALLAST_FILE) ?? 0,
    bytesRead: sum([...contents.values()], (bytes) => bytes.length),
  }
}

/**
 * Where each read is a round trip, those that will probably be needed all start at once: the newest manifest's and the logs'.
 * A failure matters only to the caller that awaits it.
 */
function readEarly(listing: FileInfo[], read: Volume['read']): Map<string, Promise<Uint8Array>> {
  const files = [...numberedFiles(listing, 'manifest').slice(-1), ...numberedFiles(listing, 'wal')]
  const reads = new Map(files.map(({ name, bytes }) => [name, read(name, 0, bytes)]))
  void Promise.allSettled(reads.values())
  return reads
}

function sizeOf(sizes: ReadonlyMap<string, number>, name: string, listedBy?: FileInfo): number {
  const bytes = sizes.get(name)
  if (bytes === undefined) throw corrupt(name, `it is missing, though ${listedBy?.name ?? CURRENT_FILE} lists it`)
  return bytes
}

function checkExistence(exists: boolean, location: string, options: StoreOptions): void {
  if (exists && options.errorIfExists) throw failure('EXISTS', `A database already exists at ${location}.`)
  if (!exists && (options.readOnly || !options.createIfMissing))
    throw failure('NOT_FOUND', `A database does not exist at ${location}.`)
}

async function createDatabase(kernel: Kernel, volume: Volume, files: FileInfo[]): Promise<void> {
  // What an interrupted restore has left must be gone for good before the current file says that there is a database.
  for (const { name } of files) if (parseFileName(name)) await volume.remove(name)
  if (files.some(({ name }) => name === CURRENT_FILE)) await volume.syncNames()
  await writeCurrentFile(kernel, volume, NO_MANIFEST)
}

/**
 * A killed process may have left its last edit, or its current file, written and not synced.
 * Both are built on from here.
 */
async function secureManifest(kernel: Kernel, volume: Volume, manifest: NumberedFile, contents: Contents) {
  if (!volume.rewritesToSync && !(await copyOver(volume, manifest, contents))) {
    await volume.syncFile(manifest.name)
    // The copy may have failed only after it took the name.
    await volume.syncNames()
  }
  await recordManifest(kernel, volume, manifest)
}

/** Writes the current file anew. Returns false on a full disk. */
function recordManifest(kernel: Kernel, volume: Volume, manifest: NumberedFile | undefined): Promise<boolean> {
  const current = manifest ? { manifest: manifest.number, manifestBytes: manifest.bytes } : NO_MANIFEST
  return writeCurrentFile(kernel, volume, current).then(() => true, unlessFull)
}

/** Copies the logs that are not known to be synced. The next record will say that they are, so this is done once. */
async function secureLogs(volume: Volume, replay: Replay, contents: Contents): Promise<void> {
  if (volume.rewritesToSync) return
  let areAllCopied = true
  for (const log of replay.files) {
    if (log.lastSequence <= replay.syncedSequence) continue
    if (!(await copyOver(volume, log, contents))) areAllCopied = false
    if (areAllCopied) replay.syncedSequence = log.lastSequence
  }
}

/**
 * The last process may have died after a failed sync. What that left reads well, but no later sync writes it to the
 * disk, so the file is replaced with a copy. Returns false where there is no space: a full disk must not keep a
 * database from opening, since opening it is how the user frees space.
 */
function copyOver(volume: Volume, { name, bytes }: FileInfo, contents: Contents): Promise<boolean> {
  return volume.replace(name, (contents.get(name) as Uint8Array).subarray(0, bytes)).then(() => true, unlessFull)
}
