import { runHere } from './node-host.js'

await runHere(JSON.parse(process.argv[2]), (measure, value) => process.send([measure, value]))
