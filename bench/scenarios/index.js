// A scenario is what one fresh process or profile does with one contender. `entries` is its size in each environment.
import { growth } from '../growth/index.js'
import { editAndLeave, loadAndClose } from '../indexes/first-screen.js'
import { unrelatedQueries } from '../indexes/live-queries.js'
import { buildMemory, indexedStore, unindexedLoad } from '../indexes/scenarios.js'
import { RECORD_SETS } from '../inputs/records.js'
import { blockMerge } from './block-merge.js'
import { manualCompaction, orderedLoad, overwrites } from './compaction.js'
import { memory, pacedWriter } from './footprint.js'
import { largeValues } from './large-values.js'
import { loadForRestart, overwriteForRestart, readAfterRestart, storedAfterRestart } from './restart.js'
import { loadReadWrite } from './store.js'
import { firstTab, loadedTab, readingTab, secondTab } from './tabs.js'
import { tableForms, VALUE_SIZES, valuePlacement } from './tuning.js'

const STANDARD = { node: 1_000_000, chromium: 100_000 }
const MILLION = { node: 1_000_000, chromium: 1_000_000 }
const APP = { chromium: 20_000 }
const OVERWRITTEN = { chromium: 10_000 }
const MIN_ENTRIES = 200

const SMALL_STORE = { run: loadReadWrite, isSmall: true }
const recordStore = (records) => [records, { ...SMALL_STORE, entries: { node: 60_000 }, values: 'object', records }]
const formsOf = (records) => [`forms-${records}`, { run: tableForms, entries: { node: 60_000 }, records }]
const placementsOf = (valueBytes) =>
  Object.entries({ tables: Infinity, 'value-log': 1 }).map(([place, valueLogThreshold]) => [
    `${place}-${valueBytes}`,
    { run: valuePlacement, entries: { node: 2 ** 28 / valueBytes }, valueBytes, valueLogThreshold },
  ])

export const SCENARIOS = {
  store: { run: loadReadWrite, entries: STANDARD, values: 'text' },
  objects: { ...SMALL_STORE, entries: { node: 100_000, chromium: 20_000 }, values: 'object', timeShare: 0.5 },
  ...Object.fromEntries(Object.keys(RECORD_SETS).map(recordStore)),
  // SQLite's Wasm builds take too long to load the usual size.
  small: { ...SMALL_STORE, entries: { chromium: 20_000 }, values: 'text' },
  bytes: { ...SMALL_STORE, entries: { node: 200_000 }, values: 'bytes' },
  // As much as four tables of the first level hold.
  merge: { run: blockMerge, entries: { node: 64_000, chromium: 64_000 } },
  'compact-none': { run: manualCompaction, entries: MILLION, compression: 'none' },
  'compact-lz4': { run: manualCompaction, entries: MILLION, compression: 'lz4' },
  'compact-snappy': { run: manualCompaction, entries: MILLION, compression: 'snappy' },
  leveled: { run: overwrites, entries: MILLION, compaction: 'leveled' },
  tiered: { run: overwrites, entries: MILLION, compaction: 'tiered' },
  ordered: { run: orderedLoad, entries: MILLION },
  large: { run: largeValues, entries: { node: 8192 } },
  larger: { run: largeValues, entries: { node: 4 * 8192 } },
  ...Object.fromEntries(VALUE_SIZES.flatMap(placementsOf)),
  ...Object.fromEntries(Object.keys(RECORD_SETS).map(formsOf)),
  'memory-1m': { run: memory, entries: MILLION },
  'memory-10m': { run: memory, entries: { node: 10_000_000 } },
  paced: { run: pacedWriter, entries: STANDARD },
  growth: { run: growth, entries: STANDARD },
  indexes: { run: indexedStore, entries: { node: 1_000_000, chromium: 20_000 }, timeShare: 0.5 },
  'unindexed-250k': { run: unindexedLoad, entries: { node: 250_000 } },
  'unindexed-1m': { run: unindexedLoad, entries: MILLION },
  'build-250k': { run: buildMemory, entries: { node: 250_000 }, firstProcess: 'unindexed-250k' },
  'build-1m': { run: buildMemory, entries: MILLION, firstProcess: 'unindexed-1m' },
  live: { run: unrelatedQueries, entries: STANDARD },
  'restart-load': { run: loadForRestart, entries: STANDARD },
  'restart-gets': { run: readAfterRestart, entries: STANDARD, firstProcess: 'restart-load' },
  restart: { run: readAfterRestart, entries: STANDARD, firstProcess: 'restart-gets', scans: true },
  rounds: { run: overwriteForRestart, entries: OVERWRITTEN },
  overwritten: { run: storedAfterRestart, entries: OVERWRITTEN, firstProcess: 'rounds' },
  screen: { run: loadAndClose, entries: APP, screen: { hasFullLog: false } },
  'screen-load': { run: loadAndClose, entries: APP },
  'screen-log': { run: editAndLeave, entries: APP, firstProcess: 'screen-load', screen: { hasFullLog: true } },
  'first-tab': { run: firstTab, entries: STANDARD },
  tabs: { run: secondTab, entries: STANDARD, firstTab: 'first-tab' },
  'loaded-tab': { run: loadedTab, entries: { chromium: 20_000 } },
  'tab-reads': { run: readingTab, entries: { chromium: 20_000 }, firstTab: 'loaded-tab' },
}

/** Runs a job where `host` is, and passes each wanted figure to `report` as soon as it is known. */
export async function runScenario({ scenario, measures, scale, seconds }, contender, host, report) {
  const { run, entries, timeShare = 1, ...settings } = SCENARIOS[scenario]
  const wants = (...names) => names.some((name) => measures.includes(name))
  const record = (name, value) => {
    if (!Number.isFinite(value)) throw new Error(`${scenario}.${name} came out as ${value}`)
    if (wants(name)) report(name, value)
  }
  const count = Math.max(MIN_ENTRIES, Math.round(entries[host.env] * scale))
  await run({ ...settings, contender, host, count, scale, ms: seconds * 1000 * timeShare, wants, record })
}
