// The kernel's rival: a k-way merge of blocks with a loser tree, which keeps the newest version of each key.
import { commonPrefix, RunBuilder, RunCursor, TRAILER_BYTES } from './blocks.js'

/** User keys ascend, and the versions of one key descend. A finished cursor comes last. */
function precedes(a, b) {
  if (a.done || b.done) return b.done
  const aLength = a.keyLength - TRAILER_BYTES
  const bLength = b.keyLength - TRAILER_BYTES
  const limit = Math.min(aLength, bLength)
  const common = commonPrefix(a.key, b.key, limit)
  if (common < limit) return a.key.getUint8(common) < b.key.getUint8(common)
  if (aLength !== bLength) return aLength < bLength
  const aHigh = a.key.getUint32(limit + 4, true)
  const bHigh = b.key.getUint32(limit + 4, true)
  return aHigh === bHigh ? a.key.getUint32(limit, true) > b.key.getUint32(limit, true) : aHigh > bHigh
}

export function mergeBlocks(runs) {
  const cursors = runs.map((blocks) => new RunCursor(blocks))
  const width = cursors.length
  const losers = new Int32Array(width)
  const play = (node) => {
    if (node >= width) return node - width
    const left = play(2 * node)
    const right = play(2 * node + 1)
    const leftWins = precedes(cursors[left], cursors[right])
    losers[node] = leftWins ? right : left
    return leftWins ? left : right
  }

  const out = new RunBuilder()
  for (let winner = play(1); !cursors[winner].done; ) {
    const cursor = cursors[winner]
    const { keyLength } = cursor
    const common = commonPrefix(cursor.key, out.lastKey, Math.min(keyLength, out.lastKeyLength))
    const shadowed = keyLength === out.lastKeyLength && common >= keyLength - TRAILER_BYTES
    if (!shadowed) out.add(cursor, common)
    cursor.next()
    for (let node = (winner + width) >> 1; node > 0; node >>= 1) {
      const rival = losers[node]
      if (precedes(cursors[rival], cursors[winner])) {
        losers[node] = winner
        winner = rival
      }
    }
  }
  return out.finish()
}
