import { accessSync, constants } from 'node:fs'
import { mkdir, rename, stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { setTimeout } from 'node:timers/promises'
import { failure } from '../../base/errors.ts'
import { notFound } from '../faults.ts'
import type { Access } from '../storage.ts'
import { Descriptor } from './descriptor.ts'
import { hasCode, isRefusedByRuntime, tolerate } from './faults.ts'
import { syncDataAndMetadata } from './sync.ts'

/** Makes the directory's names durable. Windows and some network file systems have no such call. */
export async function syncDirectory(path: string): Promise<void> {
  if (process.platform === 'win32') return
  const directory = new Descriptor(path, 'r')
  await directory
    .use((number) => syncDataAndMetadata(number, path))
    .catch(tolerate('EINVAL', 'ENOTSUP'))
    .finally(() => directory.close())
}

/** Like `mkdir -p`, but each new name is durable: a database must not vanish with its directory. */
async function makeDirectory(path: string): Promise<void> {
  const parent = dirname(path)
  await mkdir(path)
    .catch(async (error) => {
      if (!hasCode(error, 'ENOENT') || parent === path) throw error
      await makeDirectory(parent)
      await mkdir(path)
    })
    .catch(tolerate('EEXIST'))
  // A parent may allow writing but not reading, or lie outside what the runtime permits.
  await syncDirectory(parent).catch((error) => {
    if (!hasCode(error, 'EACCES') && !isRefusedByRuntime(error)) throw error
  })
}

/** Resolves once `path` is a directory that allows the access. */
export async function prepareDirectory(path: string, { create, readOnly }: Access): Promise<void> {
  const notDirectory = (cause?: unknown) =>
    failure('INVALID_ARGUMENT', `${path} is a file, or lies under one. A database needs a directory.`, cause)
  const found = await stat(path).catch((error) => {
    if (!hasCode(error, 'ENOENT')) throw hasCode(error, 'ENOTDIR') ? notDirectory(error) : error
  })
  if (found && !found.isDirectory()) throw notDirectory()
  if (!found && (readOnly || !create)) throw notFound(path)
  if (!found) await makeDirectory(path)
  checkAccess(path, constants.R_OK | constants.X_OK)
  try {
    if (!readOnly) checkAccess(path, constants.W_OK)
  } catch (error) {
    throw failure('IO', `${path} cannot be written to. Change its permissions, or open it with readOnly.`, error)
  }
}

/** Deno needs a permission of its own for this. Without the check, the first refused call says what is wrong. */
function checkAccess(path: string, mode: number): void {
  try {
    accessSync(path, mode)
  } catch (error) {
    if (!isRefusedByRuntime(error)) throw error
  }
}

/** On Windows a virus scanner or an indexer may hold either file for a moment. `check` runs before each try. */
export async function renamePatiently(from: string, to: string, check: () => void): Promise<void> {
  for (let delayMs = 10; ; delayMs *= 2) {
    check()
    try {
      return await rename(from, to)
    } catch (error) {
      if (process.platform !== 'win32' || delayMs > 2000 || !hasCode(error, 'EPERM', 'EACCES', 'EBUSY')) throw error
      await setTimeout(delayMs)
    }
  }
}
