import { findTool, TOOLS } from '../../scripts/tools.js'

/**
 * The path of 'chromium', 'firefox', 'sst_dump' or 'ldb', for `describe.runIf(path)`.
 * A missing tool is announced and gives undefined, but fails the run when CI is set.
 */
export function tool(name) {
  const path = findTool(name)
  if (path) return path
  const problem = `${name} was not found. Install ${TOOLS[name].apt}, or set ${TOOLS[name].setting} to its path.`
  if (process.env.CI) throw new Error(problem)
  process.stderr.write(`\n*** TESTS SKIPPED: ${problem} ***\n\n`)
}
