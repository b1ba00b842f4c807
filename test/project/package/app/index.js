import * as varve from 'varve'
import { inspect } from 'varve/inspect'
import { exportSst } from 'varve/interop'
import { loadKernel } from 'varve/kernel'
import { get, set } from 'varve/keyval'
import { VarveLevel } from 'varve/level'
import { opfsStorage } from 'varve/opfs'
import { collection } from 'varve/query'
import { useLive } from 'varve/react'
import { showWork } from './work.js'

showWork(varve, async () => {
  await set('a', 'keyval')
  const level = new VarveLevel('level')
  await level.put('a', 'level')
  const onOpfs = await varve.open(opfsStorage('opfs'))
  await onOpfs.put('a', 'opfs')
  const kinds = [collection, useLive, inspect, exportSst, (await loadKernel()).mergeBlocks].map((value) => typeof value)
  return { stored: [await get('a'), await level.get('a'), await onOpfs.get('a')], kinds: [...new Set(kinds)] }
})
