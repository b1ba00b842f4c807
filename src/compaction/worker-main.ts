// The workers' script. Subtasks that are posted together take turns whenever one waits for storage.
import { recycleChunk } from '../base/chunks.ts'
import { fromPortable, messageOf } from '../base/errors.ts'
import { Kernel } from '../kernel/kernel.ts'
import { MemtableRegion } from '../kernel/memtable.ts'
import type { Folder } from '../merge/folder.ts'
import { byKeyspace } from '../merge/folders.ts'
import { builtInFolder } from '../merge/make-folder.ts'
import { workerPort } from '../platform/worker-port.ts'
import { SubtaskRun } from './subtask.ts'
import type { SubtaskHost } from './subtask-types.ts'
import { buffersOf, type FromWorker, type StorageCall, type ToWorker } from './worker-messages.ts'

type Message<Type> = Extract<ToWorker, { type: Type }>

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
    post({ ...request, id, call }, buffersOf(bytes))
  })
}

async function run({ id, subtask, images, keyspaces }: Message<'run'>): Promise<void> {
  const host: SubtaskHost = {
    read: (request) => ask(id, { type: 'read', request }, request.into),
    write: (kind, bytes, ends) => ask(id, { type: 'write', kind, bytes, ends }, bytes).then(recycleChunk),
    // Writers wait for a flush long before they wait for a compaction.
    pause: () => (images.length > 0 ? undefined : flushing),
  }
  const kernel = await started
  const memtables = images.map((image) => MemtableRegion.fromImage(kernel, image))
  try {
    const folders = new Map(keyspaces.map((keyspace) => [keyspace.id, builtInFolder(keyspace) as Folder]))
    const result = await new SubtaskRun(kernel, subtask, memtables, byKeyspace(folders), host).run()
    const spareImages = buffersOf(...images)
    post({ type: 'done', id, result, wasmBytes: kernel.memoryBytes, spareImages }, spareImages)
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
    if (message.images.length > 0) flushing = ended
  } else {
    awaitingReply.get(message.call)?.(message)
    awaitingReply.delete(message.call)
  }
})
