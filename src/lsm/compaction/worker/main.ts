// The workers' script. Subtasks that are posted together alternate whenever one waits for storage.

import { allEnded } from '../../../base/async/serial.ts'
import { fromPortable, messageOf } from '../../../base/errors.ts'
import { MIB } from '../../../base/limits.ts'
import { recycleChunk, takeChunk } from '../../../base/memory/chunks.ts'
import { Kernel } from '../../../kernel/kernel.ts'
import { MemtableRegion } from '../../../kernel/memtable.ts'
import { builtInMerger } from '../../../merge-operator/make-merger.ts'
import { byKeyspace } from '../../../merge-operator/merger-lookup.ts'
import type { OperandMerger } from '../../../merge-operator/operand-merger.ts'
import { SubtaskRun } from '../subtask.ts'
import type { SubtaskIo } from '../subtask-types.ts'
import { type FromWorker, type StorageCall, type ToWorker, transferOf } from './messages.ts'
import { workerPort } from './port.ts'

type Message<Type> = Extract<ToWorker, { type: Type }>

const PIECES_IN_FLIGHT = 6

const port = workerPort()
const post: (message: FromWorker, transfer?: ArrayBuffer[]) => void = port.post
const awaitingReply = new Map<number, (reply: Message<'reply'>) => void>()
let callCount = 0
let started: Promise<Kernel>
let flushing: Promise<void> | undefined

function ask(id: number, request: StorageCall, bytes?: Uint8Array): Promise<Uint8Array> {
  return new Promise((resolve, reject) => {
    const call = callCount++
    awaitingReply.set(call, (reply) =>
      reply.error ? reject(fromPortable(reply.error)) : resolve(reply.bytes as Uint8Array),
    )
    post({ ...request, id, call }, transferOf(bytes))
  })
}

/**
 * In pooled pieces: a buffer for the whole would add a memtable to the peak memory, and a pause to the other thread.
 */
async function fetchMemtable(id: number, memtable: number, region: MemtableRegion, bytes: number): Promise<void> {
  let next = 0
  const fetchPieces = async (): Promise<void> => {
    while (next < bytes) {
      const offset = next
      next += MIB
      const into = takeChunk(Math.min(MIB, bytes - offset))
      const piece = await ask(id, { type: 'copy', memtable, offset, into }, into)
      region.copyIn(offset, piece)
      recycleChunk(piece)
    }
  }
  await allEnded(Array.from({ length: PIECES_IN_FLIGHT }, fetchPieces))
}

async function run({ id, subtask, memtableSizes, keyspaces }: Message<'run'>): Promise<void> {
  const io: SubtaskIo = {
    read: (request) => ask(id, { type: 'read', request }, request.into),
    write: (kind, bytes, ends) => ask(id, { type: 'write', kind, bytes, ends }, bytes).then(recycleChunk),
    // Writers wait for a flush long before they wait for a compaction.
    pause: () => (memtableSizes.length > 0 ? undefined : flushing),
  }
  const kernel = await started
  // Sizes are rounded, so that the next flush fits where this one was.
  const memtables = memtableSizes.map((bytes) => new MemtableRegion(kernel, Math.ceil(bytes / MIB) * MIB))
  try {
    for (const [i, region] of memtables.entries()) await fetchMemtable(id, i, region, memtableSizes[i])
    const mergers = new Map(keyspaces.map((keyspace) => [keyspace.id, builtInMerger(keyspace) as OperandMerger]))
    const result = await new SubtaskRun(kernel, subtask, memtables, byKeyspace(mergers), io).run()
    post({ type: 'done', id, result, wasmBytes: kernel.memoryBytes })
  } finally {
    for (const memtable of memtables) memtable.free()
  }
}

port.onMessage((received) => {
  const message = received as ToWorker
  if (message.type === 'start') {
    started = Kernel.create(message.module)
  } else if (message.type === 'run') {
    const ended = run(message).catch((error) => post({ type: 'failed', id: message.id, message: messageOf(error) }))
    if (message.memtableSizes.length > 0) flushing = ended
  } else {
    awaitingReply.get(message.call)?.(message)
    awaitingReply.delete(message.call)
  }
})
