// A Bloom filter in 64-byte lines, so that a look-up touches one. The high half of a key's hash picks the line.
// The low half, multiplied anew for each of six probes, picks a bit with its top nine bits.
// Ten bits for each key let about 1% of absent keys through.

export const LINE_BYTES: usize = 64
const BITS_PER_KEY: usize = 10
const PROBE_COUNT = 6
const REMIX: u32 = 0x9e3779b9

function lineOf(filterBytes: usize, hash: u64): usize {
  return <usize>(((hash >> 32) * <u64>(filterBytes / LINE_BYTES)) >> 32) * LINE_BYTES
}

export function filterBytesFor(keyCount: usize): usize {
  return ((keyCount * BITS_PER_KEY) / (LINE_BYTES * 8) + 1) * LINE_BYTES
}

export function buildFilter(filter: usize, hashes: usize, keyCount: usize): void {
  const filterBytes = filterBytesFor(keyCount)
  memory.fill(filter, 0, filterBytes)
  for (let i: usize = 0; i < keyCount; i++) {
    const hash = load<u64>(hashes + (i << 3))
    const line = filter + lineOf(filterBytes, hash)
    let probe = <u32>hash
    for (let n = 0; n < PROBE_COUNT; n++) {
      const at = line + (probe >> 26)
      store<u8>(at, <u32>load<u8>(at) | (1 << ((probe >> 23) & 7)))
      probe *= REMIX
    }
  }
}

export function filterMayHold(filter: usize, filterBytes: usize, hash: u64): bool {
  const line = filter + lineOf(filterBytes, hash)
  let probe = <u32>hash
  let present: u32 = 1
  for (let n = 0; n < PROBE_COUNT; n++) {
    present &= <u32>load<u8>(line + (probe >> 26)) >> ((probe >> 23) & 7)
    probe *= REMIX
  }
  return present !== 0
}
