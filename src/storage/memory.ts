import { ByteWriter } from '../base/byte-writer.ts'
import { closedVolume, locked, missingBytes, nameTaken, notFound, readOnlyVolume } from './faults.ts'
import type { FileWriter, Storage, Volume } from './storage.ts'

type Files = Map<string, ByteWriter>

const LOCATION = 'The database in memory'

/** A storage that lasts as long as the returned object does. It can be closed and opened again. */
export function memoryStorage(): Storage {
  let files: Files | undefined
  let isOpen = false
  return {
    location: 'memory',
    async open({ create, readOnly }) {
      if (isOpen) throw locked(LOCATION)
      if (!files && (readOnly || !create)) throw notFound(LOCATION)
      files ??= new Map()
      isOpen = true
      return memoryVolume(files, readOnly, (remove) => {
        isOpen = false
        if (remove) files = undefined
      })
    },
  }
}

function memoryVolume(files: Files, readOnly: boolean, onClose: (remove: boolean) => void): Volume {
  let closed = false

  function checkWritable(): void {
    if (closed) throw closedVolume(LOCATION)
    if (readOnly) throw readOnlyVolume(LOCATION)
  }

  function view(name: string, offset: number, length: number): Uint8Array {
    if (closed) throw closedVolume(LOCATION)
    const file = files.get(name)
    if (!file || offset + length > file.length) throw missingBytes(name, offset, length)
    return file.bytes.subarray(offset, offset + length)
  }

  function start(name: string): ByteWriter {
    checkWritable()
    const file = new ByteWriter()
    files.set(name, file)
    return file
  }

  function writerOf(file: ByteWriter): FileWriter {
    const appendSync = (bytes: Uint8Array): void => {
      checkWritable()
      file.raw(bytes)
    }
    return {
      appendSync,
      append: async (bytes) => appendSync(bytes),
      sync: async () => checkWritable(),
      async truncate(length) {
        checkWritable()
        file.length = length
      },
      async close() {
        // Growth by doubling leaves up to half of the buffer unused.
        file.bytes = file.copy()
      },
    }
  }

  return {
    pageBytes: 1,
    list: async () => Array.from(files, ([name, file]) => ({ name, bytes: file.length })),
    read: async (name, offset, length) => view(name, offset, length).slice(),
    readSync: (name, offset, target) => target.set(view(name, offset, target.length)),
    async create(name) {
      if (files.has(name)) throw nameTaken(name)
      return writerOf(start(name))
    },
    replace: async (name, bytes) => start(name).raw(bytes),
    syncFile: async () => {},
    syncNames: async () => {},
    async remove(name) {
      checkWritable()
      files.delete(name)
    },
    async close(removeIfEmpty = false) {
      if (!closed) onClose(removeIfEmpty && !readOnly && files.size === 0)
      closed = true
    },
  }
}
