// A worker has no storage of its own: it asks the thread that posted the subtask for each read and write.
import type { PortableError } from '../base/errors.ts'
import type { ReadRequest } from '../base/reading.ts'
import type { KeyspaceRecord } from '../manifest/version.ts'
import type { OutputKind, Subtask, SubtaskResult } from './subtask-types.ts'

export type ToWorker =
  | { type: 'start'; module: WebAssembly.Module }
  | { type: 'run'; id: number; subtask: Subtask; images: Uint8Array[]; keyspaces: KeyspaceRecord[] }
  | { type: 'reply'; call: number; bytes?: Uint8Array; error?: PortableError }

export type StorageCall =
  { type: 'read'; request: ReadRequest } | { type: 'write'; kind: OutputKind; bytes: Uint8Array; ends: boolean }

export type FromWorker =
  | (StorageCall & { id: number; call: number })
  | { type: 'done'; id: number; result: SubtaskResult; wasmBytes: number; spareImages: ArrayBuffer[] }
  | { type: 'failed'; id: number; message: string }

export function buffersOf(...views: (Uint8Array | undefined)[]): ArrayBuffer[] {
  return views.flatMap((view) => (view ? [view.buffer as ArrayBuffer] : []))
}
