import { join } from 'node:path'
import { describe, test } from 'vitest'
import { fileStorage } from '../../src/storage/file/storage.ts'
import { memoryStorage } from '../../src/storage/memory.ts'
import { tempDirectory } from '../support/temp.js'
import { conformance } from './conformance.js'

describe.each([
  ['memory', memoryStorage],
  ['the file system', () => fileStorage(join(tempDirectory(), 'nested', 'data'))],
])('%s', (_name, makeStorage) => {
  for (const [name, check] of Object.entries(conformance)) test(name, () => check(makeStorage()))
})
