import { wrong } from '../../../base/checks.ts'
import { asFailure, failure } from '../../../base/errors.ts'
import { damaged, type SourceFile } from '../source.ts'

type FileSystem = ReturnType<typeof fileSystem>

/** Asked for at run time, not imported, so that this entry loads in a browser. */
function fileSystem() {
  const fs = globalThis.process?.getBuiltinModule?.('node:fs/promises')
  if (fs) return fs
  throw failure('NOT_SUPPORTED', 'importLevelDB reads a directory, so it needs Node. In a browser, use importSst.')
}

/** A file is open only during a read, so that an import holds one descriptor and has nothing to close. */
async function readPart(fs: FileSystem, path: string, offset: number, length: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(length)
  try {
    const handle = await fs.open(path, 'r')
    try {
      for (let at = 0; at < length; ) {
        const { bytesRead } = await handle.read(bytes, at, length - at, offset + at)
        if (bytesRead === 0) throw damaged(path, 'it shrank while it was read')
        at += bytesRead
      }
    } finally {
      await handle.close()
    }
  } catch (error) {
    throw asFailure(error, `Reading ${path}`)
  }
  return bytes
}

export async function sourceFileAt(path: string): Promise<SourceFile> {
  const fs = fileSystem()
  const { size } = await fs.stat(path)
  return { name: path, bytes: size, read: (offset, length) => readPart(fs, path, offset, length) }
}

/** The files that may hold a LevelDB's data, and the marks of RocksDB and Pebble, by their names within the directory. */
export async function listDirectory(directory: unknown): Promise<Map<string, SourceFile>> {
  const fs = fileSystem()
  if (typeof directory !== 'string' || directory === '') throw wrong('The directory', 'a path', directory)
  const files = new Map<string, SourceFile>()
  try {
    for (const entry of await fs.readdir(directory)) {
      if (
        !/^(CURRENT|IDENTITY|(MANIFEST|OPTIONS)-\d+|marker\.(manifest|format-version)\..+|\d+\.(ldb|sst|log))$/.test(
          entry,
        )
      )
        continue
      files.set(entry, await sourceFileAt(`${directory.replace(/\/+$/, '')}/${entry}`))
    }
  } catch (error) {
    const { code, syscall } = error as { code?: string; syscall?: string }
    if (syscall === 'scandir' && (code === 'ENOENT' || code === 'ENOTDIR')) {
      throw failure('NOT_FOUND', `There is no directory ${directory}.`, error)
    }
    throw asFailure(error, `Reading ${directory}`)
  }
  return files
}
