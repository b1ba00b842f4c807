import { Session } from 'node:inspector/promises'

/** How many calls of Varve's own functions `work` makes: a measure of cost that no load on the machine changes. */
export async function countCalls(work) {
  const session = new Session()
  session.connect()
  try {
    await session.post('Profiler.enable')
    await session.post('Profiler.startPreciseCoverage', { callCount: true })
    await session.post('Profiler.takePreciseCoverage')
    await work()
    const { result } = await session.post('Profiler.takePreciseCoverage')
    const functions = result.filter(({ url }) => /\/src\/.*\.ts$/.test(url)).flatMap((script) => script.functions)
    const count = functions.reduce((sum, { ranges }) => sum + ranges[0].count, 0)
    if (count === 0) throw new Error('No calls were counted.')
    return count
  } finally {
    await session.post('Profiler.stopPreciseCoverage')
    session.disconnect()
  }
}
