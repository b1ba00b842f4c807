// What a browser's store takes on the disk, and how fast it is read first, once the browser has been restarted.
import { Dataset } from '../inputs/dataset.js'
import { VALUE_KINDS } from '../inputs/entries.js'
import { shuffle } from '../inputs/random.js'
import { EntryStream } from '../inputs/stream.js'
import { expectCount, writeAll } from './measure.js'
import { FIRST_GETS, fullScans, randomGets } from './reads.js'

const ROUNDS = 10
const OPTIONS = { values: 'text', durability: 'relaxed' }

async function writeAndClose(contender, batches) {
  const store = await contender.open(OPTIONS)
  await writeAll(store, batches)
  await store.settle?.()
  await store.close()
}

export const loadForRestart = ({ contender, count }) =>
  writeAndClose(contender, new Dataset(count, VALUE_KINDS.text).batches())

/** The scan has a restart of its own, so that the gets warm nothing for it. */
export async function readAfterRestart({ contender, host, count, scans, record }) {
  const data = new Dataset(count, VALUE_KINDS.text)
  const store = await contender.open(OPTIONS)
  if (scans) record('scan', await fullScans(store, data, 0))
  else record('gets', await randomGets(store, data, 0, { lapSize: FIRST_GETS, seed: 1 }))
  await store.close()
  if (!scans) record('stored', await host.storedBytes())
}

export function overwriteForRestart({ contender, count }) {
  const rankAt = shuffle(count)
  const batches = new EntryStream().batches((1 + ROUNDS) * count, (position) => rankAt(position % count))
  return writeAndClose(contender, batches)
}

export async function storedAfterRestart({ contender, host, count, record }) {
  const store = await contender.open(OPTIONS)
  await expectCount(store, count)
  await store.close()
  record('stored', await host.storedBytes())
}
