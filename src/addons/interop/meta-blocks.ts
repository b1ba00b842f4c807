// The blocks of a table whose keys need not end in a sequence, which the kernel therefore cannot list.
//
//   block = entry*, u32 restart offset*, u32 restart count
//   entry = varint shared, varint unshared, varint value length, key suffix, value
//
// In a delta-encoded index an entry has no value length. Its value is a handle where `shared` is 0, and otherwise
// a zigzag varint: the difference in size from the block before, which it follows in the file.

import { ByteReader, readFixed } from '../../base/byte-reader.ts'
import { concatBytes, NO_BYTES } from '../../base/bytes.ts'
import { type BlockHandle, endOf, readHandle } from '../../lsm/table/format.ts'
import { textOf } from './source.ts'

function entriesOf(block: Uint8Array): ByteReader {
  const end = block.length - 4 - 4 * readFixed(block, block.length - 4, 4)
  if (!(end >= 0)) throw new RangeError('the restart count is too large')
  return new ByteReader(block, 0, end)
}

/** The metaindex or the properties. */
export function readNamedBlock(block: Uint8Array): Map<string, Uint8Array> {
  const named = new Map<string, Uint8Array>()
  let name = NO_BYTES
  for (const reader = entriesOf(block); !reader.done; ) {
    const [shared, unshared, valueLength] = [reader.varint(), reader.varint(), reader.varint()]
    name = concatBytes([name.subarray(0, shared), reader.raw(unshared)])
    named.set(textOf(name), reader.raw(valueLength))
  }
  return named
}

/** The data blocks, in order. An import reads them all, so it has no use for the index's keys. */
export function readIndex(block: Uint8Array, isDeltaEncoded: boolean): BlockHandle[] {
  const handles: BlockHandle[] = []
  for (const reader = entriesOf(block); !reader.done; ) {
    const shared = reader.varint()
    const unshared = reader.varint()
    const valueLength = isDeltaEncoded ? 0 : reader.varint()
    reader.skip(unshared)
    const previous = handles.at(-1)
    if (!isDeltaEncoded) handles.push(readHandle(new ByteReader(reader.raw(valueLength))))
    else if (shared === 0 || !previous) handles.push(readHandle(reader))
    else {
      const zigzag = reader.varint()
      const size = previous.size + (zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2)
      handles.push({ offset: endOf(previous), size })
    }
  }
  return handles
}
