// An LZ4 block as RocksDB stores it: a varint of the plain length, then sequences.
//
//   sequence = token, more literal length*, literals, u16 distance, more match length*
//   token    = literal length << 4 | match length - 4
//
// A length of 15 in the token goes on in further bytes, which are added up until one is below 255. The last sequence
// ends after its literals. A match may reach back past the block's start, into a dictionary
// that is taken to precede it.
import { Bytes, readVarint, varintEnd } from '../base/bytes'

/** Each further length byte adds at most this much. */
export const LZ4_MAX_EXPANSION: u64 = 255

const MIN_MATCH_BYTES: usize = 4
// Other decoders rely on these: no match starts in the last 12 bytes, or covers the last 5.
const MATCH_START_MARGIN: usize = 12
const MATCH_END_MARGIN: usize = 5

/** Input is searched in pieces, so that a position fits 16 bits. */
const PIECE_BYTES: usize = 65535
const HASH_BITS: u32 = 13
/** A hash table gives, for each hash of six bytes, the u16 position where they were last seen. */
export const HASH_TABLE_BYTES: usize = 2 << HASH_BITS
const lastSeen = memory.data(<i32>HASH_TABLE_BYTES, 16)

@unmanaged
class Sequence {
  @inline
  static slotOf(word: u64): usize {
    return (<usize>(((word << 16) * 0x9e3779b185ebca87) >> (64 - HASH_BITS))) << 1
  }

  /** How many of the 16 bytes before `a` and before `b` are equal, counted backwards and up to `limit`. */
  @inline
  static sharedBefore(a: usize, b: usize, limit: usize): usize {
    const same = i8x16.bitmask(i8x16.eq(v128.load(a - 16), v128.load(b - 16)))
    return min(<usize>clz(~(same << 16)), limit)
  }

  /** Writes the part of a length that the token cannot hold. */
  @inline
  static writeLength(out: usize, length: usize): usize {
    if (length < 15) return out
    for (length -= 15; length >= 255; length -= 255) store<u8>(out++, 255)
    store<u8>(out, length)
    return out + 1
  }

  @inline
  static writeLiterals(out: usize, literals: usize, length: usize, matchCode: usize): usize {
    store<u8>(out, (min<usize>(length, 15) << 4) | min<usize>(matchCode, 15))
    out = Sequence.writeLength(out + 1, length)
    Bytes.copy(out, literals, length)
    return out + length
  }
}

/** Fills `table` with a dictionary's positions, once for all the blocks that will use it. */
export function lz4HashDictionary(dictionary: usize, length: usize, table: usize): void {
  memory.fill(table, 0, HASH_TABLE_BYTES)
  for (let at: usize = 0; at + 8 <= length; at++) store<u16>(table + Sequence.slotOf(load<u64>(dictionary + at)), at)
}

/**
 * The `dictionaryBytes` just before `input` are the dictionary, and `dictionaryTable` is its hash table; both may be 0.
 * `target` comes from `reserveStoredBlock`. Returns the compressed length.
 */
export function lz4Compress(
  input: usize,
  length: usize,
  target: usize,
  dictionaryBytes: usize,
  dictionaryTable: usize,
): usize {
  const end = input + length
  let out = Bytes.writeVarint(target, length)
  let literals = input
  let at = input
  for (let start = input - dictionaryBytes; at + MATCH_START_MARGIN < end; start = at) {
    if (start < input) memory.copy(lastSeen, dictionaryTable, HASH_TABLE_BYTES)
    else memory.fill(lastSeen, 0, HASH_TABLE_BYTES)
    const limit = min(start + PIECE_BYTES, end - MATCH_START_MARGIN)
    for (at++; at < limit; ) {
      // Of each two positions both are recorded but only the first is looked up, since a match is also extended
      // backwards. The stride grows while nothing matches, so that incompressible input is passed quickly.
      let earlier: usize
      for (let misses: usize = 32; ; misses++) {
        const word = load<u64>(at)
        const slot = Sequence.slotOf(word)
        earlier = start + <usize>load<u16>(lastSeen + slot)
        store<u16>(lastSeen + slot, at - start)
        store<u16>(lastSeen + Sequence.slotOf(word >> 8), at + 1 - start)
        if (load<u32>(earlier) === <u32>word) break
        at += misses >> 4
        if (at >= limit) break
      }
      if (at >= limit) break
      const matchEnd = at + 4 + Bytes.sharedLength(at + 4, earlier + 4, end - MATCH_END_MARGIN - at - 4)
      const distance = at - earlier
      at -= Sequence.sharedBefore(at, earlier, min(at - literals, earlier - start))
      const matchCode = matchEnd - at - MIN_MATCH_BYTES
      out = Sequence.writeLiterals(out, literals, at - literals, matchCode)
      store<u16>(out, distance)
      out = Sequence.writeLength(out + 2, matchCode)
      at = matchEnd
      literals = at
    }
  }
  return Sequence.writeLiterals(out, literals, end - literals, 0) - target
}

/** `target` has the plain length and slack. False where the stream is damaged. */
export function lz4Decompress(
  input: usize,
  inputLength: usize,
  target: usize,
  dictionary: usize,
  dictionaryBytes: usize,
): bool {
  const inputEnd = input + inputLength
  const targetEnd = target + <usize>readVarint(input, inputEnd)
  let at = varintEnd
  let out = target
  while (at < inputEnd) {
    const token = <usize>load<u8>(at++)
    let length = token >> 4
    if (length === 15) {
      do length += <usize>load<u8>(at)
      while (load<u8>(at++) === 255 && at < inputEnd)
      if (at > inputEnd) return false
    }
    if (length > min(inputEnd - at, targetEnd - out)) return false
    Bytes.copy(out, at, length)
    out += length
    at += length
    if (at + 2 > inputEnd) return at === inputEnd && out === targetEnd

    const distance = <usize>load<u16>(at)
    at += 2
    length = (token & 15) + MIN_MATCH_BYTES
    if (length === 15 + MIN_MATCH_BYTES) {
      do length += <usize>load<u8>(at)
      while (load<u8>(at++) === 255 && at < inputEnd)
    }
    if (distance === 0) return false
    if (length > targetEnd - out) return false
    if (distance > out - target) {
      const reach = distance - (out - target)
      if (reach > dictionaryBytes) return false
      // The match may run on from the dictionary's end into the block.
      const taken = min(length, reach)
      Bytes.copy(out, dictionary + dictionaryBytes - reach, taken)
      out += taken
      length -= taken
      if (length === 0) continue
    }
    Bytes.repeat(out, distance, length)
    out += length
  }
  return false
}
