// What each library adds to a page. It depends on the build alone, so it is measured when the figures are published.
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { gzippedBytes } from '../../scripts/size.js'
import { inBench } from '../options.js'

const OPEN = `export { open } from './index.js'`
const VARVE_IMPORTS = {
  'Varve: `open`': OPEN,
  'Varve: `open`, `collection` and `live`': `${OPEN}; export { collection, live } from './query.js'`,
  'Varve: `open` and `opfsStorage`': `${OPEN}; export { opfsStorage } from './opfs.js'`,
}
const PEER_IMPORTS = {
  Dexie: `export { Dexie, liveQuery } from 'dexie'`,
  'idb-keyval': `export * from 'idb-keyval'`,
}

/** `upFront` is the production build, and `whole` the one that holds the compaction worker. `open` alone is first. */
export async function measureDownloads(dist) {
  const [production, whole] = [join(dist, 'browser/production'), join(dist, 'browser')]
  if (!existsSync(production)) throw new Error(`Nothing was published: ${dist} has no build whose size to measure`)
  const downloads = []
  for (const [label, source] of Object.entries(VARVE_IMPORTS)) {
    downloads.push({ label, upFront: await gzippedBytes(source, production), whole: await gzippedBytes(source, whole) })
  }
  for (const [label, source] of Object.entries(PEER_IMPORTS)) {
    const bytes = await gzippedBytes(source, inBench('..'))
    downloads.push({ label, upFront: bytes, whole: bytes })
  }
  return downloads
}
