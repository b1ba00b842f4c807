// Reads how a block stores its keys. A block is its entries, the offsets of its restart points, and their number:
//   entry   = shared key bytes, own key bytes, value bytes (three varints), then the own key bytes and the value
//   trailer = a 32-bit little-endian offset for each restart point, then their count

export interface EntryLayout {
  sharedBytes: number
  isRestart: boolean
}

export function layoutOf(block: Uint8Array): EntryLayout[] {
  const words = new DataView(block.buffer, block.byteOffset, block.length)
  const restartCount = words.getUint32(block.length - 4, true)
  const end = block.length - 4 * (restartCount + 1)
  const restarts = Array.from({ length: restartCount }, (_, i) => words.getUint32(end + 4 * i, true))
  const entries: EntryLayout[] = []
  let at = 0
  const varint = (): number => {
    const byte = block[at++]
    return byte < 128 ? byte : byte - 128 + 128 * varint()
  }
  while (at < end) {
    entries.push({ isRestart: restarts.includes(at), sharedBytes: varint() })
    const contentBytes = varint() + varint()
    at += contentBytes
  }
  return entries
}
