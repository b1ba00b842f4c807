// The two ways to make a new database out of an old one.

import { platform } from '#platform'
import { invalid, wrong } from '../../base/checks.ts'
import { readableStream } from '../../base/globals.ts'
import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import type { Storage } from '../../storage/storage.ts'
import { repairDatabase } from '../../tools/repair/repair.ts'
import { restoreArchive } from '../../tools/restore.ts'
import { checkLongCallOptions } from '../arguments/call-options.ts'
import { storageOf } from '../open.ts'
import type { Problem } from '../types.ts'
import { problemsOf } from './problems.ts'

/** Makes a database from the output of `db.backup()`, whole or not at all. It never overwrites one. */
export async function restore(
  location: string | Storage,
  archive: ReadableStream<Uint8Array> | Uint8Array,
  options?: LongCallOptions,
): Promise<void> {
  const checked = checkLongCallOptions(options)
  return restoreArchive(storageOf(location), streamOf(archive), platform.runtime, checked)
}

function streamOf(archive: unknown): ReadableStream<unknown> {
  if (ArrayBuffer.isView(archive)) {
    return readableStream({
      start(stream) {
        stream.enqueue(archive)
        stream.close()
      },
    })
  }
  const stream = archive as ReadableStream<unknown> | undefined
  if (typeof stream?.getReader !== 'function') throw wrong('The archive', 'a ReadableStream or a Uint8Array', archive)
  if (stream.locked) throw invalid("The archive's stream has another reader.")
  return stream
}

/**
 * Copies what is readable of a closed database to a new location, and leaves `from` as it is. Keys within a problem's
 * bounds may be lost or stale in the copy. All others are exact.
 */
export async function repair(
  from: string | Storage,
  to: string | Storage,
  options?: LongCallOptions,
): Promise<{ problems: Problem[] }> {
  const checked = checkLongCallOptions(options)
  const [source, target] = [storageOf(from), storageOf(to)]
  if (from === to) throw invalid('repair() leaves the original alone. Give it a new location to copy to.')
  const { damage, keyspaces } = await repairDatabase(source, target, platform.runtime, checked)
  return { problems: problemsOf(damage, keyspaces) }
}
