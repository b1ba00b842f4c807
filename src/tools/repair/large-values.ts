// Finds large values without trusting a hint table or needing a manifest: each record has its key and a checksum.
import { readFixed } from '../../base/byte-reader.ts'
import { compareBytes } from '../../base/bytes.ts'
import type { ValueAddress } from '../../base/entry.ts'
import { corrupt } from '../../base/errors.ts'
import { fileName, numberedFiles } from '../../base/file-names.ts'
import { HINT_BYTES, hintsAreSound, readValueRecord } from '../../lsm/value-log/record.ts'
import { between, Findings } from '../damage.ts'
import { type Remains, type RepairContext, readPatchy } from './remains.ts'

/** Undefined, and reported, where the value is lost. */
export type FindValue = (key: Uint8Array, address: ValueAddress) => Promise<Uint8Array | undefined>

export async function valueFinder(context: RepairContext, { state, isExact }: Remains): Promise<FindValue> {
  const { kernel, read, files, findings } = context
  const listed = state.version.valueFiles
  const homes = new Map(listed.flatMap((file) => file.segments.map((id) => [id, fileName('vlog', file.number)])))
  const moved = new Map<string, { name: string; offset: number }>()
  const present = numberedFiles(files, 'vlog')
  for (const file of present) {
    const meta = listed.find(({ number }) => number === file.number)
    if (meta ? meta.recordBytes === meta.bytes : isExact) continue
    const bytes = await readPatchy(context, file)
    const hints = meta ? bytes.subarray(meta.recordBytes) : guessHints(bytes)
    if (!hintsAreSound(kernel, hints) && meta) findings.add(corrupt(file.name, 'its hint table fails its checks'), '')
    for (let at = 0; at + HINT_BYTES <= hints.length; at += HINT_BYTES) {
      const place = { name: file.name, offset: readFixed(hints, at + 10, 4) }
      moved.set(`${readFixed(hints, at, 6)} ${readFixed(hints, at + 6, 4)}`, place)
    }
  }

  /** The first hint is the one whose record lies at 0. */
  function guessHints(bytes: Uint8Array): Uint8Array {
    let at = bytes.length - 4 - HINT_BYTES
    while (at > 0 && readFixed(bytes, at + 10, 4) !== 0) at -= HINT_BYTES
    return bytes.subarray(at > 0 && hintsAreSound(kernel, bytes.subarray(at)) ? at : bytes.length)
  }

  return async (key, { segment, offset, bytes }) => {
    const hinted = moved.get(`${segment} ${offset}`)
    const home = homes.get(segment)
    // A segment's id is taken shortly before its file's number.
    const guessed = isExact ? [] : present.filter(({ number }) => number > segment).map((file) => file.name)
    const names = home ? [home, ...guessed] : guessed
    const places = hinted ? [hinted] : names.map((name) => ({ name, offset }))
    for (const { name, offset } of places) {
      await context.pause()
      const stored = await new Findings().attempt(() => read(name, offset, bytes), name)
      const record = stored && readValueRecord(kernel, stored)
      if (!record || compareBytes(record.key, key) !== 0) continue
      if (!hinted) homes.set(segment, name)
      return record.value
    }
    const name = hinted?.name ?? home ?? 'The value log'
    return findings.add(corrupt(name, 'a value cannot be read'), name, between(key, key))
  }
}
