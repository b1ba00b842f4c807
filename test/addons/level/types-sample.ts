// Code written for Level and for idb-keyval, which must compile after the change of import.
import type * as real from 'idb-keyval'
import type { StoreOpts } from 'quadstore'
import * as keyval from '../../../src/addons/keyval/index.ts'
import { VarveLevel } from '../../../src/addons/level/index.ts'

export const functions: typeof real = keyval
export const backend: StoreOpts['backend'] = new VarveLevel('quads')

const db = new VarveLevel<string, { born: number }>('people', { valueEncoding: 'json', cacheSize: 1 })
await db.open({ readOnly: false })
await db.put('ada', { born: 1815 }, { sync: true })
await db.batch([{ type: 'del', key: 'ada', sublevel: db.sublevel('notes') }], { sync: true })
await db.batch().del('ada').write({ sync: true })
export const born: number | undefined = (await db.get('ada'))?.born
// @ts-expect-error: the value has the wrong type
await db.put('ada', 1815)
