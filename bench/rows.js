// Every row of the report. A figure is named `scenario.measure`, and a row shows:
//
//   of        Varve's figure, divided by the figure `over` where there is one
//   peers     whose figure stands beside it (by default nobody's); `peersOf` names it where it is another one
//   subject   which Varve contender is judged
//   hasRatio  the row is a time, and gets a ratio all the same
//   targetOnly   the row repeats another's figure for a second target, so it is not published
//   cell      `[line, column]`: the row is published as one cell of a grid, under a marker with its group's name
//   node, chromium   the target there, or SHOWN for none. A row with neither key does not run in that environment.
import { PATTERNS } from './growth/index.js'
import { RECORD_SETS } from './inputs/records.js'
import { TABLE_FORMS, VALUE_SIZES } from './scenarios/tuning.js'
import { WORKLOADS } from './scenarios/ycsb.js'

export const ENVIRONMENTS = ['node', 'chromium']

const STORES = {
  node: ['classic-level', 'lmdb', 'better-sqlite3', 'rocksdb-native'],
  chromium: ['indexeddb', 'idb-keyval', 'dexie', 'browser-level'],
}

const SHOWN = {}
/** A ratio to the peer named `against`, or else to the best. */
const times = (bound, against) => ({ test: '≥', bound, relative: true, against })
const share = (test, bound, against) => ({ test, bound, relative: true, against })
const atLeast = (bound) => ({ test: '≥', bound })
const atMost = (bound) => ({ test: '≤', bound })
const under = (bound) => ({ test: '<', bound })

const MB = 1e6

/** Rows are `[id, label, fields]`, and `defaults` may hold any field. */
const group = (name, title, defaults, rows) =>
  rows.map(([id, label, fields]) => ({
    id,
    label,
    group: name,
    title,
    subject: 'varve',
    unit: '/s',
    of: `${defaults.scenario}.${id}`,
    ...defaults,
    ...fields,
  }))

const both = (node, chromium = node) => ({ node, chromium })
const STORE = { scenario: 'store', peers: STORES }

const writes = group('writes', 'Writes', STORE, [
  ['load', 'load, batches of 1,000', both(times(3), times(20))],
  ['settle', 'settling after that load', { unit: 'ms', ...both(SHOWN) }],
  [
    'stored',
    'bytes stored after settling',
    { unit: 'B', ...both(share('≤', 1, 'classic-level'), share('<', 0.8, 'indexeddb')) },
  ],
  ['put', 'one awaited put at a time', both(times(5), times(0.9))],
  ['put-buffered', 'awaited put, Varve buffered', { peersOf: 'store.put', ...both(SHOWN, times(50)) }],
  [
    'put-opfs',
    'awaited put, Varve on OPFS in a worker',
    { of: 'store.put', subject: 'varve-opfs', chromium: times(20) },
  ],
  ['put-strict', 'awaited put, strict', both(times(0.9))],
  ['put-many', '3,000 puts at once', both(times(3), times(50))],
  ['counter', 'awaited counter increment', both(times(5), times(1))],
  ['counter-many', '1,000 increments at once', { chromium: times(50) }],
])

const reads = group('reads', 'Reads', STORE, [
  ['get', 'get, data in the cache', both(times(1.5), times(100))],
  ['get-awaited', 'awaited get, data in the cache', { node: SHOWN }],
  ['get-half-cached', "get, cache half the data's size", { node: times(1.5, 'classic-level') }],
  ['first-gets', 'first 200 gets after a reopen', { chromium: times(1) }],
  ['get-missing', 'get of a missing key', both(times(2), times(100))],
  ['scan', 'full scan', both(times(3), times(25))],
  ['scan-cold', 'full scan after a reopen', { chromium: times(8) }],
  ['range', 'range of 50', both(times(2), times(20))],
  ['create', 'first open in a process, creating', { unit: 'ms', ...both(SHOWN) }],
  ['open', 'reopening after a clean close', { unit: 'ms', ...both(under(30)) }],
  ['open-read', 'share of the data read by that open', { unit: '%', peers: {}, ...both(under(1)) }],
])

const ycsb = group(
  'ycsb',
  'YCSB',
  { ...STORE, ...both(SHOWN) },
  Object.entries({
    a: 'updates',
    b: 'updates',
    c: 'reads only',
    d: 'inserts, latest read',
    e: 'inserts, short scans',
    f: 'read-modify-writes',
  }).map(([name, rest]) => {
    const percent = 100 - WORKLOADS[name][1]
    const target = 'bcd'.includes(name) ? { node: times(1) } : {}
    return [`ycsb-${name}`, `YCSB ${name.toUpperCase()}: ${percent ? `${percent}% ` : ''}${rest}`, target]
  }),
)

const objects = group('objects', 'Objects', { peers: STORES, ...both(SHOWN) }, [
  ['objects-load', 'objects: load', { of: 'objects.load' }],
  ['objects-settle', 'objects: settling after that load', { of: 'objects.settle', unit: 'ms' }],
  ['objects-put', 'objects: awaited put', { of: 'objects.put' }],
  ['objects-get', 'objects: get', { of: 'objects.get' }],
  ['objects-scan', 'objects: full scan', { of: 'objects.scan' }],
])

const records = group(
  'records',
  'Public records',
  { peers: STORES },
  Object.keys(RECORD_SETS).flatMap((name) =>
    [
      ['load', 'load', { node: times(2.5) }],
      ['get', 'get', { node: times(1.1) }],
      ['scan', 'full scan', { node: times(1.2) }],
      [
        'stored',
        'bytes stored',
        { unit: 'B', peers: { node: [...STORES.node, 'release'] }, node: share('≤', 0.8, 'release') },
      ],
    ].map(([measure, label, fields]) => [
      `${name}-${measure}`,
      `${name}: ${label}`,
      { of: `${name}.${measure}`, ...fields },
    ]),
  ),
)

const bytes = group('bytes', 'Uint8Array values', { peers: STORES }, [
  ['bytes-load', 'Uint8Array: load', { of: 'bytes.load', node: times(3) }],
  ['bytes-scan', 'Uint8Array: full scan', { of: 'bytes.scan', node: times(2) }],
])

const kernel = group('kernel', 'Block merge', { of: 'merge.rate' }, [
  ['merge', 'merge of four runs, entries', { peers: both(['javascript']), ...both(times(3)) }],
  ['merge-release', 'that merge, against Varve 0.1', { peers: both(['release']), ...both(times(2)) }],
  ['merge-floor', 'that merge, against a fixed floor', { targetOnly: true, node: atLeast(8e6) }],
])

const compaction = group('compaction', 'Compaction on one thread', { peers: { node: ['rocksdb'] } }, [
  ['compact-none', 'uncompressed, entries', { of: 'compact-none.rate', node: times(4) }],
  ['compact-lz4', 'with LZ4, entries', { of: 'compact-lz4.rate', node: times(3) }],
  ['compact-snappy', 'with Snappy, entries', { of: 'compact-snappy.rate', node: times(3) }],
])

const amplification = group('amplification', 'Space and write amplification', { unit: '×' }, [
  ['leveled-space', 'settled size over compacted size', { of: 'leveled.space', node: atMost(1.3) }],
  ['leveled-written', 'bytes written, leveled', { of: 'leveled.written', unit: 'B', node: SHOWN }],
  [
    'tiered-written',
    'bytes written, tiered over leveled',
    { of: 'tiered.written', over: 'leveled.written', node: under(1) },
  ],
  ['ordered-rewrites', 'table writes per entry, ordered load', { of: 'ordered.rewrites', node: atMost(1.1) }],
])

const LEVELDB = { node: ['classic-level'] }
const large = group('large', 'Values of 64 KiB', { unit: '×' }, [
  ['large-load', 'load of 512 MiB', { of: 'large.load', unit: 'B/s', peers: LEVELDB, node: times(2) }],
  ['large-settle', 'settling after that load', { of: 'large.settle', unit: 'ms', peers: LEVELDB, node: SHOWN }],
  ['large-written', 'bytes written over data', { of: 'large.written', node: atMost(2.3) }],
  ['large-space', 'stored over live, after overwrites', { of: 'large.space', node: atMost(2) }],
  ['large-peak', 'peak memory, 512 MiB', { of: 'large.peak', unit: 'B', peers: LEVELDB, node: SHOWN }],
  ['large-growth', 'peak memory, 2 GiB over 512 MiB', { of: 'larger.peak', over: 'large.peak', node: atMost(1.2) }],
])

const sizeText = (bytes) => (bytes < 1024 ? `${bytes} B` : `${bytes / 1024} KiB`)
const gridRow = (id, cell, of, over) => [id, cell.join(', '), { cell, of, over, unit: '×', node: SHOWN }]

const threshold = group(
  'threshold',
  'Value log over tables',
  {},
  VALUE_SIZES.flatMap((size) =>
    Object.entries({ load: 'load and settle', get: 'random get', scan: 'full scan' }).map(([measure, column]) => {
      const figure = `${size}.${measure}`
      return gridRow(
        `threshold-${size}-${measure}`,
        [sizeText(size), column],
        `value-log-${figure}`,
        `tables-${figure}`,
      )
    }),
  ),
)

const compression = group(
  'compression',
  'Over the default',
  {},
  TABLE_FORMS.slice(1).flatMap((form) =>
    Object.keys(RECORD_SETS).flatMap((name) =>
      ['bytes', 'gets'].map((measure) => {
        const figureOf = (form) => `forms-${name}.${form.join('-')}-${measure}`
        const cell = [`${form[0]}, ${sizeText(form[1])}`, `${name}: ${measure}`]
        return gridRow([name, ...form, measure].join('-'), cell, figureOf(form), figureOf(TABLE_FORMS[0]))
      }),
    ),
  ),
)

const memory = group('memory', 'Memory', { unit: 'B' }, [
  ['peak-1m', 'peak memory, 1M entries', { of: 'memory-1m.peak', node: under(250 * MB) }],
  ['peak-10m', 'peak memory, 10M entries', { of: 'memory-10m.peak', node: under(250 * MB) }],
  [
    'load-10m',
    'load rate, 10M over 1M',
    { of: 'memory-10m.load', over: 'memory-1m.load', unit: '×', node: atLeast(0.5) },
  ],
  ['settle-10m', 'settling after the load of 10M', { of: 'memory-10m.settle', unit: 'ms', node: SHOWN }],
  ['wasm-1m', 'Wasm memory, 1M entries', { of: 'memory-1m.wasm', chromium: under(96 * MB) }],
])

const latency = group('latency', 'Under a paced writer', { scenario: 'paced', unit: '' }, [
  ['delay-p99', 'event loop delay, 99th percentile', { unit: 'ms', node: under(10) }],
  ['delay-max', 'event loop delay, longest', { unit: 'ms', node: SHOWN }],
  ['long-tasks', 'long tasks', { chromium: atMost(0) }],
  ['compactions', 'compactions meanwhile', both(atLeast(1))],
])

const growth = group(
  'growth',
  'Cost of a call at 10 N over that at N',
  { unit: '×', node: atMost(2) },
  PATTERNS.map(([id, label, size]) => [
    `growth-${id}`,
    `${label} (N = ${size.toLocaleString('en')})`,
    { of: `growth.${id}-10n`, over: `growth.${id}-n` },
  ]),
)

const INDEXED = { node: ['better-sqlite3'], chromium: ['dexie'] }
const indexes = group('indexes', 'Indexes and live queries', { peers: INDEXED }, [
  ['index-load', 'load with three indexes, rows', { of: 'indexes.load', ...both(times(2), times(10)) }],
  ['index-page', '50 rows by index, from anywhere', { of: 'indexes.page', ...both(SHOWN, times(5)) }],
  [
    'index-last-page',
    'cost of the last page over the first',
    { of: 'indexes.first-page', over: 'indexes.last-page', unit: '×', peers: {}, ...both(atMost(1.2)) },
  ],
  ['index-count', 'count of 10,000 by index', { of: 'indexes.count', ...both(SHOWN, times(20)) }],
  ['index-edit', 'one awaited edit', { of: 'indexes.edit', ...both(SHOWN, times(1)) }],
  ['index-add', 'adding an index, rows', { of: 'indexes.add', ...both(SHOWN, times(10)) }],
  ['build-peak', 'peak memory of a build, 1M rows', { of: 'build-1m.peak', unit: 'B', peers: {}, node: SHOWN }],
  [
    'build-growth',
    'that peak, 1M rows over 250,000',
    { of: 'build-1m.peak', over: 'build-250k.peak', unit: '×', peers: {}, node: atMost(1.2) },
  ],
  [
    'live-cost',
    'cost of a put, 1,000 unrelated live queries over none',
    { of: 'live.without', over: 'live.with', unit: '×', peers: {}, ...both(atMost(2)) },
  ],
])

const RAW = { chromium: ['indexeddb'] }
const STORED = { unit: 'B', chromium: SHOWN }
const SCREEN = { unit: 'ms', hasRatio: true, peers: INDEXED, chromium: share('≤', 1.2, 'dexie') }
const start = group('start', 'After a restart or a reload', { peers: RAW }, [
  ['restart-gets', 'first 200 gets after a browser restart', { of: 'restart.gets', chromium: times(1) }],
  ['restart-scan', 'full scan after a browser restart', { of: 'restart.scan', chromium: times(8) }],
  ['restart-stored', 'bytes stored after a browser restart', { of: 'restart.stored', ...STORED }],
  ['overwritten', 'the same for 10,000 entries, each overwritten ten times', { of: 'overwritten.stored', ...STORED }],
  ['screen', 'navigation to the first 50 rows of an index', { of: 'screen.ms', ...SCREEN }],
  ['screen-log', 'the same with a full log to replay', { of: 'screen-log.ms', ...SCREEN }],
])

const tabs = group('tabs', 'Two tabs', { scenario: 'tabs' }, [
  [
    'tab-load',
    'load from a second tab',
    { of: 'tabs.load', peersOf: 'store.load', peers: { chromium: ['indexeddb'] }, chromium: times(10) },
  ],
  ['tab-settle', 'settling after that load', { of: 'tabs.settle', unit: 'ms', chromium: SHOWN }],
  ['handover', 'handover after the owner closes', { unit: 'ms', chromium: under(250) }],
  ['tab-get', 'get in a second tab, once warm', { of: 'tab-reads.get', peers: STORES, chromium: times(20) }],
  ['tab-range', 'range of 50 in a second tab, once warm', { of: 'tab-reads.range', peers: STORES, chromium: times(5) }],
  [
    'tab-move',
    'longest get while that tab warms up',
    { of: 'tab-reads.longest-get', unit: 'ms', chromium: under(250) },
  ],
  ['tab-busy-get', 'two busy tabs: gets in one', { of: 'tab-reads.busy-get', peers: STORES, chromium: times(20) }],
  [
    'tab-busy-put',
    'two busy tabs: puts in the other',
    { of: 'tab-reads.busy-put', peers: STORES, chromium: times(0.9) },
  ],
])

const opfs = group('opfs', 'OPFS from a page', { peers: STORES, subject: 'varve-opfs-page' }, [
  ['opfs-load', 'OPFS: load', { of: 'store.load', chromium: times(30) }],
  ['opfs-put', 'OPFS: awaited put', { of: 'store.put', chromium: times(2.5) }],
  ['opfs-stored', 'OPFS: bytes stored', { of: 'store.stored', unit: 'B', chromium: share('≤', 0.8) }],
])

const sqlite = group(
  'sqlite',
  'SQLite on the same storage',
  { chromium: times(1) },
  [
    ['idb', 'IndexedDB', 'varve', 'wa-sqlite'],
    ['page', 'OPFS from a page', 'varve-opfs-page', 'sqlite-opfs-page'],
    ['worker', 'OPFS in a worker', 'varve-opfs', 'sqlite-opfs'],
  ].flatMap(([id, place, subject, peer]) =>
    Object.entries({ load: 'load', put: 'awaited put', get: 'get', scan: 'full scan' }).map(([measure, label]) => [
      `sqlite-${id}-${measure}`,
      `${place}: ${label}`,
      { of: `small.${measure}`, subject, peers: { chromium: [peer] } },
    ]),
  ),
)

export const ROWS = [
  writes,
  reads,
  ycsb,
  objects,
  records,
  bytes,
  kernel,
  compaction,
  amplification,
  large,
  threshold,
  compression,
  memory,
  latency,
  growth,
  indexes,
  start,
  tabs,
  opfs,
  sqlite,
].flat()

export const peersOf = (row, env) => row.peers?.[env] ?? []
export const contendersOf = (row, env) => [row.subject, ...peersOf(row, env)]

/** The figures that `contender` must produce for `row`: one, or a dividend and a divisor. */
export function figuresOf(row, contender) {
  if (contender !== row.subject) return [row.peersOf ?? row.of]
  return row.over ? [row.of, row.over] : [row.of]
}
