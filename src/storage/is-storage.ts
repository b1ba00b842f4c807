import type { Storage } from './storage.ts'

/** Goes by shape, since a storage may come from another copy of the package. */
export function isStorage(value: unknown): value is Storage {
  const candidate = value as Partial<Storage> | null | undefined
  return typeof candidate?.location === 'string' && typeof candidate.open === 'function'
}
