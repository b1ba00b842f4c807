// A worker has no storage of its own: it asks the thread that posted the subtask for each read and write,
// and for each piece of a memtable.

import type { ReadRequest } from '../../../base/async/read-coroutine.ts'
import type { PortableError } from '../../../base/errors.ts'
import type { KeyspaceRecord } from '../../manifest/version.ts'
import type { OutputKind, Subtask, SubtaskResult } from '../subtask-types.ts'

export type ToWorker =
  | { type: 'start'; module: WebAssembly.Module }
  | { type: 'run'; id: number; subtask: Subtask; memtableSizes: number[]; keyspaces: KeyspaceRecord[] }
  | { type: 'reply'; call: number; bytes?: Uint8Array; error?: PortableError }

export type StorageCall =
  | { type: 'read'; request: ReadRequest }
  | { type: 'write'; kind: OutputKind; bytes: Uint8Array; ends: boolean }
  | { type: 'copy'; memtable: number; offset: number; into: Uint8Array }

export type FromWorker =
  | (StorageCall & { id: number; call: number })
  | { type: 'done'; id: number; result: SubtaskResult; wasmBytes: number }
  | { type: 'failed'; id: number; message: string }

export function transferOf(view: Uint8Array | undefined): ArrayBuffer[] {
  return view ? [view.buffer as ArrayBuffer] : []
}
