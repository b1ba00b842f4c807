import { createRequire } from 'node:module'
import { memoryStorage, open, VarveError } from 'varve'

const require = createRequire(import.meta.url)
const keyspaces = await require('varve/inspect')
  .inspect(await open(memoryStorage()))
  .keyspaces()
console.log(JSON.stringify([require('varve').VarveError === VarveError, keyspaces.length]))
