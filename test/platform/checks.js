// What a platform's runtime must do, wherever it runs.
import { platform } from '#platform'

const { runtime } = platform

/** Sends 1, 2, 3 to a worker and leaves it idle. Gives the reply or the failure, and the length left behind. */
export async function askWorker(source) {
  const worker = runtime.startWorker(source)
  const { buffer } = Uint8Array.of(1, 2, 3)
  worker.setBusy(true)
  const reply = await new Promise((resolve) => {
    worker.onMessage((message) => resolve(new Uint8Array(message).join()))
    worker.onFailure((cause) => resolve(cause.message))
    worker.post(buffer, [buffer])
  })
  worker.setBusy(false)
  return `${reply} ${buffer.byteLength}`
}

/** The names of the timers that fire while a loop yields turn after turn. */
export async function firedTimers() {
  const fired = []
  runtime.setTimer(() => fired.push('distant'), 2 ** 40)
  runtime.setTimer(() => fired.push('cancelled'), 1)()
  runtime.setTimer(() => fired.push('due'), 10)
  while (!fired.includes('due')) await Promise.all([runtime.nextTurn(), runtime.nextTurn()])
  return fired.join()
}
