import { expect, test } from 'vitest'
import { sweepBuild } from './sweep.js'

test.each([
  ['power', 'directory'],
  ['FULL', 'quota'],
  ['kill', 'indexeddb'],
])(
  '%s at any call of an upgrade and a build, on %s, leaves indexes that the next open completes',
  async (fault, kind) => {
    expect(await sweepBuild(fault, kind, 1)).toBeGreaterThan(5)
  },
)
