// The script of the worker that has a directory's files open for a page.

import { toPortable } from '../../base/errors.ts'
import { calls } from './calls.ts'
import { type Reply, type Request, transferOf } from './protocol.ts'

const send = (reply: Reply): void => postMessage(reply, { transfer: transferOf(reply[1]) })

globalThis.onmessage = async ({ data: [id, name, ...args] }: MessageEvent<Request>) => {
  try {
    send([id, await (calls[name] as (...args: unknown[]) => unknown)(...args)])
  } catch (error) {
    send([id, undefined, toPortable(error, `The OPFS worker's ${name}`)])
  }
}
