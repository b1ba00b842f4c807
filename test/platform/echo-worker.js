import { workerPort } from '../../src/lsm/compaction/worker/port.ts'

const port = workerPort()
port.onMessage((buffer) => {
  new Uint8Array(buffer).reverse()
  port.post(buffer, [buffer])
})
