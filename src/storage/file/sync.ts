import { fdatasync, fsync } from 'node:fs'
import { open } from 'node:fs/promises'
import { promisify } from 'node:util'

type Sync = (descriptor: number, path: string) => Promise<void>

/** Under `node --permission` a bare descriptor cannot be synced, since Node cannot tell its path. A FileHandle can. */
function syncing(call: (descriptor: number) => Promise<void>): Sync {
  if (!process.permission) return (descriptor) => call(descriptor)
  return async (_descriptor, path) => {
    const handle = await open(path, process.platform === 'win32' ? 'r+' : 'r')
    await handle.sync().finally(() => handle.close())
  }
}

export const syncData = syncing(promisify(fdatasync))
export const syncDataAndMetadata = syncing(promisify(fsync))
