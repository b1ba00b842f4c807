// Usage: node main.mjs CONTAINER

import { CONTAINERS } from './containers.mjs'
import { useEveryHandle } from './handles.mjs'

await useEveryHandle(CONTAINERS[process.argv[2]])
console.log('all worked')
