import { expect } from '../inputs/dataset.js'
import { KEY_BYTES, storedKey, VALUE_BYTES } from '../inputs/entries.js'
import { scatter, seeded } from '../inputs/random.js'
import { commonPrefix, RunBuilder, RunCursor, TRAILER_BYTES, viewOf } from '../merge/blocks.js'
import { throughput, times } from './measure.js'

const RUNS = 4
const PUT = 1
/** JavaScript needs these to reach its full speed. */
const WARM_UP_PASSES = 10
const POOL_BYTES = 65536
/** One entry in this many is an older version of the key before it, which a merge must drop. */
const SHADOWED_EVERY = 10

/** Interleaved runs, and the single run that merging them must give. */
function makeRuns(count) {
  const below = seeded(51)
  const key = new DataView(new ArrayBuffer(64))
  const block = viewOf(new Uint8Array(POOL_BYTES + 2 * VALUE_BYTES).map(() => below(256)))
  const entry = { key, keyLength: KEY_BYTES + TRAILER_BYTES, block, valueAt: 0, valueLength: VALUE_BYTES }
  const addTo = (builder) => builder.add(entry, commonPrefix(key, builder.lastKey, builder.lastKeyLength))
  const builders = times(RUNS, () => new RunBuilder())
  const merged = new RunBuilder()
  for (let index = 0, run = 0; index < count; index++) {
    const shadowed = index % SHADOWED_EVERY === SHADOWED_EVERY - 1
    const userKey = storedKey(shadowed ? index - 1 : index)
    const sequence = 1 + (scatter(index) % count) + (shadowed ? 0 : count)
    for (let at = 0; at < KEY_BYTES; at++) key.setUint8(at, userKey.charCodeAt(at))
    key.setUint8(KEY_BYTES, PUT)
    key.setUint32(KEY_BYTES + 1, sequence, true)
    entry.valueAt = below(POOL_BYTES)
    run = shadowed ? (run + 1) % RUNS : below(RUNS)
    addTo(builders[run])
    if (!shadowed) addTo(merged)
  }
  return { runs: builders.map((builder) => builder.finish()), merged: merged.finish() }
}

/** Compares entries, not blocks: two builders may cut their blocks in different places. */
function sameEntries(actualBlocks, expectedBlocks) {
  const a = new RunCursor(actualBlocks)
  const b = new RunCursor(expectedBlocks)
  for (; !a.done && !b.done; a.next(), b.next()) {
    if (a.keyLength !== b.keyLength || a.valueLength !== b.valueLength) return false
    if (commonPrefix(a.key, b.key, a.keyLength) < a.keyLength) return false
    for (let at = 0; at < a.valueLength; at++) {
      if (a.block.getUint8(a.valueAt + at) !== b.block.getUint8(b.valueAt + at)) return false
    }
  }
  return a.done && b.done
}

export async function blockMerge({ contender, count, ms, record }) {
  const mergeBlocks = await contender.loadMerge()
  const { runs, merged } = makeRuns(count)
  for (let pass = 0; pass < WARM_UP_PASSES; pass++) mergeBlocks(runs)
  expect(sameEntries(mergeBlocks(runs), merged), 'the merged entries')
  record('rate', await throughput(ms, { lapSize: count, make: () => runs, run: mergeBlocks }))
}
