// Patterns of use at a size N and at 10 N. A pattern is `[id, label, N, run]`. `run({ size, open, varve })` makes its
// own database, and gives the milliseconds that one call took.
import { DEAD_HISTORY } from './dead-history.js'
import { SHORT_RUNS } from './short-runs.js'
import { TRANSACTIONS } from './transactions.js'

export const PATTERNS = [...DEAD_HISTORY, ...SHORT_RUNS, ...TRANSACTIONS]

export async function growth({ host, scale, wants, record }) {
  const varve = await host.importVarve('index')
  const location = `${host.location}/growth`
  for (const [id, , usualSize, run] of PATTERNS) {
    if (!wants(`${id}-n`)) continue
    const size = Math.ceil(usualSize * scale)
    const callMs = async (size) => {
      let db
      const open = async (options) => {
        db = await varve.open(location, options)
        return db
      }
      const ms = await run({ size, open, varve })
      await db.close()
      await varve.destroy(location)
      return ms
    }
    // Without a first run that does not count, the smaller size would pay for compiling the code.
    await callMs(size)
    record(`${id}-n`, await callMs(size))
    record(`${id}-10n`, await callMs(10 * size))
  }
}
