import { locked } from '../faults.ts'
import { isNamed, pause } from '../web.ts'

/** TypeScript declares FileSystemSyncAccessHandle for workers only. */
export interface SyncHandle {
  read(target: Uint8Array, options: { at: number }): number
  write(source: Uint8Array, options: { at: number }): number
  truncate(length: number): void
  getSize(): number
  flush(): void
  close(): void
}

type SyncCapableFile = FileSystemFileHandle & { createSyncAccessHandle(): Promise<SyncHandle> }

const RETRY_MS = 25
const MAX_ATTEMPTS = 400

export function hasSyncHandles(): boolean {
  return 'createSyncAccessHandle' in (globalThis.FileSystemFileHandle?.prototype ?? {})
}

export async function openHandle(folder: FileSystemDirectoryHandle, name: string, create = false): Promise<SyncHandle> {
  const file = (await folder.getFileHandle(name, { create })) as SyncCapableFile
  for (let attempt = 1; ; attempt++) {
    try {
      return await file.createSyncAccessHandle()
    } catch (error) {
      // A dead worker's handles may outlive its Web Lock. Safari calls a held file an invalid state.
      if (!isNamed(error, 'NoModificationAllowedError', 'InvalidStateError')) throw error
      if (attempt === MAX_ATTEMPTS) throw locked(`${folder.name}/${name}`)
      await pause(RETRY_MS)
    }
  }
}

export function writeAll(handle: SyncHandle, bytes: Uint8Array, at: number): void {
  for (let done = 0; done < bytes.length; ) {
    const count = handle.write(bytes.subarray(done), { at: at + done })
    // Not every browser throws when space runs out: some return nothing written, or an error number.
    if (count <= 0 || count > bytes.length - done) throw new DOMException('No space is left.', 'QuotaExceededError')
    done += count
  }
}

/** False if the file ends first. */
export function readAll(handle: SyncHandle, target: Uint8Array, at: number): boolean {
  for (let done = 0; done < target.length; ) {
    const count = handle.read(done === 0 ? target : target.subarray(done), { at: at + done })
    if (count === 0) return false
    done += count
  }
  return true
}

export function overwrite(handle: SyncHandle, bytes: Uint8Array): void {
  writeAll(handle, bytes, 0)
  handle.truncate(bytes.length)
  handle.flush()
}

export async function removeEntry(folder: FileSystemDirectoryHandle, name: string): Promise<void> {
  await folder.removeEntry(name).catch((error) => {
    if (!isNamed(error, 'NotFoundError')) throw error
  })
}
