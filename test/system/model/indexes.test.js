import { expect, test } from 'vitest'
import { memoryStorage, open } from '../../../src/index.ts'
import { TINY } from '../../support/api.js'
import { playIndexes } from './indexes.js'
import { slowStorage } from './slow-storage.js'

const { VARVE_MODEL_SEEDS, VARVE_MODEL_FIRST_SEED = 1 } = process.env

test.each([
  ['in memory', memoryStorage],
  ['on a slow storage', slowStorage],
])(
  'indexes agree with the model %s',
  async (_, makeStorage) => {
    for (let i = 0; i < (VARVE_MODEL_SEEDS ?? 3); i++) {
      const seed = Number(VARVE_MODEL_FIRST_SEED) + i
      const storage = makeStorage(seed)
      const shape = { ...TINY, valueLogThreshold: [2, 30, 4096][seed % 3], compaction: seed % 2 ? 'leveled' : 'tiered' }
      expect(await playIndexes(seed, 400, (options) => open(storage, { ...shape, ...options }))).toBeGreaterThan(20)
    }
  },
  VARVE_MODEL_SEEDS ? 0 : 300_000,
)
