import type { Runtime } from '../../base/async/runtime.ts'
import {
  checkChoice,
  checkCount,
  checkFields,
  checkFlag,
  checkFunction,
  type Fields,
  invalid,
  isPromise,
  isRecord,
  refusePromise,
  wrong,
} from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'
import { KIB, MIB } from '../../base/limits.ts'
import { keyEncodingOf, valueEncodingOf } from '../../encoding/encoding.ts'
import type { CheckedLongCall } from '../../engine/contract/event-types.ts'
import type { Durability, StoreOptions } from '../../engine/contract/store.ts'
import { wallClock } from '../../engine/state/clock.ts'
import { makeMerger } from '../../merge-operator/make-merger.ts'
import { checkOperator } from '../../merge-operator/operator.ts'
import type { Platform } from '../../platform/platform.ts'
import type { KeyspaceConfig } from '../codec/keyspace-codec.ts'
import { checkCollection, type DeclaredCollection } from '../schema/collection-hooks.ts'
import { checkLongCallOptions, durabilityOf } from './call-options.ts'

export interface DeclaredKeyspace extends KeyspaceConfig {
  collection?: DeclaredCollection
}

export interface CheckedOptions {
  store: StoreOptions
  runtime: Runtime
  durability: Durability
  /** The default keyspace first. */
  keyspaces: DeclaredKeyspace[]
  /** Undefined takes the stored one. */
  version: number | undefined
  upgrade: ((transaction: unknown, from: number | undefined) => unknown) | undefined
  /** For the building of indexes. */
  build: CheckedLongCall
}

const GIB = 1024 * MIB
const MAX_NAME_LENGTH = 255

/** The least and the most of each numeric option. The memtable and the cache share one 32-bit Wasm memory. */
const COUNTS = {
  workers: [0, 64],
  memtableBytes: [256, 512 * MIB],
  tableBytes: [256, GIB],
  baseLevelBytes: [256, Number.MAX_SAFE_INTEGER],
  blockBytes: [32, 16 * MIB],
  cacheBytes: [0, 2 * GIB],
  valueLogThreshold: [1, Infinity],
} as const

type Count = keyof typeof COUNTS

const DEFAULT_COUNTS = {
  tableBytes: 2 * MIB,
  baseLevelBytes: 10 * MIB,
  blockBytes: 4 * KIB,
  valueLogThreshold: 4 * KIB,
}

const KEYSPACE_OPTIONS = ['keyEncoding', 'valueEncoding', 'mergeOperator', 'collection']
const OPTIONS = [
  ...KEYSPACE_OPTIONS,
  'keyspaces',
  'createIfMissing',
  'errorIfExists',
  'readOnly',
  'durability',
  'compaction',
  'compression',
  'now',
  'version',
  'upgrade',
  'signal',
  'onProgress',
  ...Object.keys(COUNTS),
]

/** Refuses what `open` cannot take, before anything is touched, and fills in the defaults. */
export function checkOptions(given: unknown, platform: Pick<Platform, 'runtime' | 'defaults'>): CheckedOptions {
  const fields = checkFields(given, 'option', OPTIONS)
  const { compaction = 'leveled', compression = 'lz4', now, keyspaces = {}, version = 0, upgrade } = fields
  const counts: Record<Count, number> = { ...DEFAULT_COUNTS, ...platform.defaults }
  for (const [name, [least, most]] of Object.entries(COUNTS)) {
    if (fields[name] !== undefined) counts[name as Count] = checkCount(fields[name], name, least, most)
  }
  const readOnly = checkFlag(fields.readOnly, 'readOnly')
  const createIfMissing = checkFlag(fields.createIfMissing, 'createIfMissing', true) && !readOnly
  if (!isRecord(keyspaces)) throw wrong('keyspaces', 'an object of options by name', keyspaces)
  if (upgrade !== undefined) checkFunction(upgrade, 'upgrade')
  return {
    store: {
      ...counts,
      createIfMissing,
      errorIfExists: checkFlag(fields.errorIfExists, 'errorIfExists'),
      readOnly,
      compaction: checkChoice(compaction, 'compaction', ['leveled', 'tiered', 'manual']),
      compression: checkChoice(compression, 'compression', ['lz4', 'snappy', 'none']),
      now: now === undefined ? wallClock : checkClock(now),
    },
    runtime: platform.runtime,
    durability: durabilityOf(fields, 'relaxed'),
    keyspaces: [checkKeyspace('', fields, ''), ...Object.entries(keyspaces).map(checkNamedKeyspace)],
    version: checkCount(version, 'version', 0, Number.MAX_SAFE_INTEGER),
    upgrade: upgrade as CheckedOptions['upgrade'],
    build: checkLongCallOptions({ signal: fields.signal, onProgress: fields.onProgress }),
  }
}

function checkClock(given: unknown): () => number {
  checkFunction(given, 'now')
  const now = given as () => number
  const nowMs: unknown = now()
  if (typeof nowMs === 'number' && nowMs >= 0 && nowMs <= Number.MAX_SAFE_INTEGER) return now
  // The mistake is reported below. A later rejection would only end the process as well.
  if (isPromise(nowMs)) nowMs.then(undefined, () => {})
  throw wrong('The result of now()', 'a time in milliseconds', nowMs)
}

function checkNamedKeyspace([name, given]: [string, unknown]): DeclaredKeyspace {
  // Names are stored as UTF-8, which has no form for half a surrogate pair.
  if (name === '' || name.length > MAX_NAME_LENGTH || /\p{Cs}/u.test(name)) {
    throw invalid(`A keyspace name must be 1 to ${MAX_NAME_LENGTH} whole characters, not ${describeValue(name)}.`)
  }
  const path = `keyspaces[${describeValue(name)}]`
  return checkKeyspace(name, checkFields(given, `${path} option`, KEYSPACE_OPTIONS), `${path}.`)
}

/** `path` comes before an option's name in a refusal. */
function checkKeyspace(name: string, fields: Fields, path: string): DeclaredKeyspace {
  const keys = keyEncodingOf(fields.keyEncoding, `${path}keyEncoding`)
  const values = valueEncodingOf(fields.valueEncoding, `${path}valueEncoding`)
  const collection = checkCollection(fields.collection, `${path}collection`)
  if (fields.mergeOperator === undefined) return { name, keys, values, collection }
  const operator = checkOperator(fields.mergeOperator, `${path}mergeOperator`)
  const operands = operator.operandEncoding === undefined ? values : valueEncodingOf(operator.operandEncoding)
  const mergeConfig = {
    name: operator.name,
    replaces: operator.replaces,
    operands,
    checkOperand: operator.checkOperand && ((operand: unknown) => refusePromise(operator.checkOperand?.(operand))),
    merger: makeMerger(operator, keys, values, operands),
  }
  return { name, keys, values, mergeConfig, collection }
}
