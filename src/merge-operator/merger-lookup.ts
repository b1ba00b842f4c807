import { ByteReader } from '../base/byte-reader.ts'
import type { Handover, Merge } from '../kernel/db-iterator.ts'
import type { Folder } from './operand-merger.ts'

/** A folder, with the key as it wants it. */
export interface KeyFolder {
  folder: Folder
  key: Uint8Array
}

export type FolderLookup = (storedKey: Uint8Array) => KeyFolder | undefined

/** Finds folders by the keyspace id that a stored key opens with. */
export function byKeyspace(folders: ReadonlyMap<number, Folder>): FolderLookup {
  return (storedKey) => {
    const reader = new ByteReader(storedKey)
    const folder = folders.get(reader.varint())
    return folder && { folder, key: reader.rest() }
  }
}

/** Answers SHORTEN, which keeps a long stack's memory bounded wherever the operator can combine operands. */
export function shortenStack(merge: Merge, { key, operands, sequences }: Handover, folderOf: FolderLookup): void {
  const found = folderOf(key)
  const reduced = found?.folder.partial(found.key, operands)
  if (reduced) merge.restack(reduced, sequences)
}
