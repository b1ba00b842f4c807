// The writes of the real kill test. Each batch follows from its number, so the count of batches gives the contents.
import { counter } from '../../../../src/index.ts'
import { Random } from '../../../support/random.js'

export const OPTIONS = {
  keyspaces: { sums: { mergeOperator: counter } },
  ...{ memtableBytes: 65_536, tableBytes: 16_384, baseLevelBytes: 65_536, valueLogThreshold: 1024 },
}

export function batchOf(number) {
  const random = new Random(number)
  const key = () => `k${random.below(400)}`
  return [
    { type: 'merge', keyspace: 'sums', key: 'batches', value: 1 },
    { type: 'put', key: key(), value: random.text(random.chance(0.2) ? 3000 : 200) },
    { type: 'merge', keyspace: 'sums', key: key(), value: number },
    random.chance(0.5) ? { type: 'delete', key: key() } : { type: 'put', key: key(), value: `${number}` },
  ]
}
