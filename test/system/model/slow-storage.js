import { memoryStorage } from '../../../src/index.ts'
import { randomFrom } from '../../support/random.js'

/** A paged storage without synchronous calls, whose calls end out of order. Reads lag most, so compactions pile up. */
export function slowStorage(seed) {
  const inner = memoryStorage()
  const below = randomFrom(seed)
  const delayed = (target, mostTicks, names) =>
    Object.fromEntries(
      names.map((name) => [
        name,
        async (...args) => {
          for (let ticks = below(mostTicks); ticks > 0; ticks--) await undefined
          return target[name](...args)
        },
      ]),
    )
  return {
    location: inner.location,
    async open(access) {
      const volume = await inner.open(access)
      const { create } = delayed(volume, 10, ['create'])
      return {
        pageBytes: [1, 128, 4096][below(3)],
        ...delayed(volume, [10, 100, 600][below(3)], ['read']),
        ...delayed(volume, 10, ['list', 'replace', 'syncFile', 'syncNames', 'remove', 'close']),
        create: async (name) => delayed(await create(name), 10, ['append', 'sync', 'truncate', 'close']),
      }
    },
  }
}
