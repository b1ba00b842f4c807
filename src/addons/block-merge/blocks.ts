// Between entries and blocks, with the checks that a public entry needs.

import { tooLarge } from '../../api/codec/keyspace-codec.ts'
import { ByteReader } from '../../base/byte-reader.ts'
import { compareBytes, NO_BYTES } from '../../base/bytes.ts'
import { checkChoice, checkCount, checkFields, type Fields, invalid, wrong } from '../../base/checks.ts'
import { failure } from '../../base/errors.ts'
import { copyBytes, isBytes } from '../../base/kinds.ts'
import { MAX_BATCH_BYTES, MAX_KEY_BYTES, MAX_VALUE_BYTES, MIB } from '../../base/limits.ts'
import { listBlock } from '../../kernel/blocks.ts'
import type { Kernel } from '../../kernel/kernel.ts'
import { RESTART_INTERVAL, TableBuilder } from '../../kernel/table-builder.ts'

export interface Entry {
  key: Uint8Array
  sequence: number
  type: 'put' | 'merge' | 'delete'
  value: Uint8Array
}

export interface EncodeOptions {
  /** A block ends once it has this many bytes. Default 4096. */
  blockBytes?: number
  /** Every so many entries, one is stored with its whole key. Default 16. */
  restartInterval?: number
}

/** By stored type. */
const TYPES = ['delete', 'put', 'merge'] as const

export function checkBytes(given: unknown, what: string, limitBytes = MAX_BATCH_BYTES): Uint8Array {
  if (!isBytes(given)) throw wrong(what, 'a Uint8Array', given)
  if (given.length > limitBytes) throw tooLarge(what, given.length, limitBytes)
  return given
}

export function checkSequence(given: unknown, what: string): number {
  return checkCount(given, what, 0, Number.MAX_SAFE_INTEGER)
}

export function createBuilder(kernel: Kernel, { blockBytes = 4096, restartInterval = RESTART_INTERVAL }: Fields) {
  const interval = checkCount(restartInterval, 'restartInterval', 1, 2 ** 30)
  return new TableBuilder(kernel, checkCount(blockBytes, 'blockBytes', 1, MAX_VALUE_BYTES), 'bare', interval)
}

/** Moves the builder's finished blocks to `blocks`. */
export function collectBlocks(builder: TableBuilder, blocks: Uint8Array[]): void {
  const reader = new ByteReader(builder.drain())
  while (!reader.done) blocks.push(reader.raw(reader.fixed(4)))
}

export function encodeBlocks(kernel: Kernel, sorted: Iterable<Entry>, options: unknown): Uint8Array[] {
  if (typeof sorted?.[Symbol.iterator] !== 'function') throw wrong('The entries', 'an iterable', sorted)
  const builder = createBuilder(kernel, checkFields(options, 'block option', ['blockBytes', 'restartInterval']))
  const blocks: Uint8Array[] = []
  let lastKey = NO_BYTES
  let lastSequence = Number.POSITIVE_INFINITY
  let count = 0
  try {
    for (const entry of sorted) {
      const key = checkBytes(entry?.key, "An entry's key", MAX_KEY_BYTES)
      const value = checkBytes(entry.value, "An entry's value", MAX_VALUE_BYTES)
      const sequence = checkSequence(entry.sequence, "An entry's sequence")
      const type = TYPES.indexOf(checkChoice(entry.type, "An entry's type", TYPES))
      if ((compareBytes(key, lastKey) || lastSequence - sequence) <= 0) {
        throw invalid(`Entry ${count} is out of order. Sort by key, and a key's versions newest first.`)
      }
      if (builder.add(key, sequence, type, value) >= MIB) collectBlocks(builder, blocks)
      // The caller may reuse its buffer for the next entry.
      lastKey = copyBytes(key, 0, key.length)
      lastSequence = sequence
      count++
    }
    builder.finish()
    collectBlocks(builder, blocks)
    return blocks
  } finally {
    builder.free()
  }
}

export function decodeBlock(kernel: Kernel, block: unknown): Entry[] {
  const entries = listBlock(kernel, checkBytes(block, 'A block'))
  if (!entries) throw failure('CORRUPT', 'The block is damaged: its lengths do not fit together.')
  return entries.map(({ key, sequence, type, value }, i) => {
    if (type >= TYPES.length || !Number.isSafeInteger(sequence)) {
      throw failure('CORRUPT', `Entry ${i} of the block is not a put, a merge or a delete with a safe sequence.`)
    }
    return { key, sequence, type: TYPES[type], value }
  })
}
