import { claim, newName } from '../page/databases.ts'
import { holdOffRaces } from '../page/quiet.ts'
import type { Program, Report, Start } from './protocol.ts'

/**
 * Runs a program in a new worker, on databases of its own, and resolves once they are removed. The worker lives until
 * `signal` aborts, since timers and live queries may print after the program's last line.
 */
export async function runProgram(
  program: Program,
  signal: AbortSignal,
  onReport: (report: Report) => void,
): Promise<void> {
  const stopped = new Promise((resolve) => signal.addEventListener('abort', resolve))
  const claimed = await claim(newName('playground'))
  let allowRaces: (() => Promise<void>) | undefined
  let worker: Worker | undefined
  try {
    allowRaces = await holdOffRaces()
    if (signal.aborted) return
    worker = new Worker(new URL('./worker/main.ts', import.meta.url), { type: 'module' })
    worker.onerror = ({ message }) => {
      if (!signal.aborted) onReport({ type: 'failed', text: message ?? 'The playground’s worker could not be loaded.' })
    }
    worker.onmessage = ({ data }: MessageEvent<Report>) => {
      if (data.type === 'finished') void allowRaces?.()
      if (!signal.aborted) onReport(data)
    }
    worker.postMessage({ program, prefix: `${claimed.name}/` } satisfies Start)
    await stopped
  } finally {
    worker?.terminate()
    await claimed.release().finally(allowRaces)
  }
}
