const NAMES = {
  varve: 'Varve',
  release: 'Varve 0.1',
  indexeddb: 'raw IndexedDB',
  'sqlite-opfs': 'SQLite in a worker',
  'sqlite-opfs-page': 'SQLite from a page',
  dexie: 'Dexie',
  rocksdb: 'RocksDB',
  javascript: 'JavaScript',
}
const PREFIXES = [
  [1e9, 'G'],
  [1e6, 'M'],
  [1e3, 'k'],
]

export const ENVIRONMENT_NAMES = { node: 'Node', chromium: 'Chromium' }

export const nameOf = (contender) => NAMES[contender] ?? contender

const digits = (number) => Number(number.toPrecision(3))

export function quantity(value, unit) {
  if (unit === 'ms') return value < 1000 ? `${digits(value)} ms` : `${digits(value / 1000)} s`
  if (unit === '×' || unit === '%') return `${digits(value)}${unit}`
  const [size, prefix] = PREFIXES.find(([size]) => digits(value) >= size) ?? [1, '']
  return `${digits(value / size)}${unit.startsWith('B') ? ' ' : ''}${prefix}${unit}`
}

export function figureText({ median, spread }, unit) {
  return `${quantity(median, unit)}${spread === undefined ? '' : ` ±${Math.round(spread * 100)}%`}`
}

export function targetText({ test, bound, relative, against }, unit) {
  if (!test) return ''
  return `${test} ${quantity(bound, relative ? '×' : unit)}${against ? ` ${nameOf(against)}` : ''}`
}
