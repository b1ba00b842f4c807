// Raw Snappy: a varint of the plain length, then elements, each chosen by the low two bits of its tag.
//
//   0  literal  n = tag >> 2. Below 60 the length is n + 1; otherwise n - 59 bytes hold the length less one
//   1  copy     length 4 + (tag >> 2 & 7), distance (tag >> 5) * 256 + one byte
//   2  copy     length (tag >> 2) + 1, u16 distance
//   3  copy     length (tag >> 2) + 1, u32 distance
import { Bytes, readVarint, varintEnd } from '../base/bytes'

// Input is compressed in pieces, so that a position fits 16 bits.
const PIECE_BYTES: usize = 65536
const HASH_BITS: u32 = 12
const lastSeen = memory.data(2 << HASH_BITS, 16)
/** No element makes more than 64 bytes of three. */
export const SNAPPY_MAX_EXPANSION: u64 = 22

@unmanaged
class Emit {
  @inline
  static literal(out: usize, input: usize, length: usize): usize {
    if (length <= 60) {
      store<u8>(out++, (length - 1) << 2)
    } else {
      const lengthBytes: usize = length <= 256 ? 1 : 2
      store<usize>(out, ((59 + lengthBytes) << 2) | ((length - 1) << 8))
      out += 1 + lengthBytes
    }
    Bytes.copy(out, input, length)
    return out + length
  }

  @inline
  static copy(out: usize, distance: usize, length: usize): usize {
    while (length > 64) {
      store<usize>(out, 2 | (59 << 2) | (distance << 8))
      out += 3
      length -= 60
    }
    const short = (<i32>(length < 12) & <i32>(distance < 2048)) !== 0
    const tag = select<usize>(1 | ((length - 4) << 2) | ((distance >> 8) << 5), 2 | ((length - 1) << 2), short)
    store<u32>(out, tag | (distance << 8))
    return out + 3 - <usize>short
  }
}

function compressPiece(start: usize, length: usize, out: usize): usize {
  memory.fill(lastSeen, 0, 2 << HASH_BITS)
  const end = start + length
  let pending = start
  let at = start + 1
  // The stride grows while nothing matches, so that incompressible input is passed quickly.
  let misses: usize = 32
  while (at + 4 <= end) {
    const word = load<u32>(at)
    const slot = lastSeen + (((word * 0x1e35a7bd) >> (32 - HASH_BITS)) << 1)
    let earlier = start + <usize>load<u16>(slot)
    store<u16>(slot, at - start)
    if (load<u32>(earlier) !== word) {
      at += misses++ >> 5
      continue
    }
    while (at > pending && earlier > start && load<u8>(at - 1) === load<u8>(earlier - 1)) {
      at--
      earlier--
    }
    if (at > pending) out = Emit.literal(out, pending, at - pending)
    const matched: usize = 4 + Bytes.sharedLength(at + 4, earlier + 4, end - at - 4)
    out = Emit.copy(out, at - earlier, matched)
    at += matched
    pending = at
    misses = 32
  }
  return pending < end ? Emit.literal(out, pending, end - pending) : out
}

/** `target` comes from `reserveStoredBlock`. Returns the compressed length. */
export function snappyCompress(input: usize, length: usize, target: usize): usize {
  let out = Bytes.writeVarint(target, length)
  for (let at: usize = 0; at < length; at += PIECE_BYTES) {
    out = compressPiece(input + at, min(PIECE_BYTES, length - at), out)
  }
  return out - target
}

/** `target` has the plain length and slack. False where the stream is damaged. */
export function snappyDecompress(input: usize, inputLength: usize, target: usize): bool {
  const inputEnd = input + inputLength
  const targetEnd = target + <usize>readVarint(input, inputEnd)
  let at = varintEnd
  let out = target
  while (at < inputEnd) {
    const tag = <usize>load<u8>(at++)
    let length = (tag >> 2) + 1
    const kind = tag & 3
    if (kind === 0) {
      if (length > 60) {
        const lengthBytes = length - 60
        length = (load<usize>(at) & (<usize>0xffffffff >> (32 - (lengthBytes << 3)))) + 1
        at += lengthBytes
        if (at > inputEnd || length === 0) return false
      }
      if (length > inputEnd - at || length > targetEnd - out) return false
      Bytes.copy(out, at, length)
      at += length
    } else {
      let distance = load<usize>(at)
      if (kind === 3) {
        at += 4
      } else {
        distance = select<usize>(((tag >> 5) << 8) | (distance & 0xff), distance & 0xffff, kind === 1)
        length = select<usize>(4 + ((tag >> 2) & 7), length, kind === 1)
        at += kind
      }
      if (distance - 1 >= out - target || length > targetEnd - out) return false
      Bytes.repeat(out, distance, length)
    }
    out += length
  }
  return at === inputEnd && out === targetEnd
}
