import { findTool, TOOLS } from '../../scripts/tools.js'

/**
 * The path of one of TOOLS, for `describe.runIf(path)`.
 * A missing tool is announced and gives undefined, but fails the run when CI is set.
 */
export function tool(name) {
  const path = findTool(name)
  if (path) return path
  skipOrFail(
    `${name} was not found. Install ${TOOLS[name].apt ?? TOOLS[name].conda ?? name}, or set ${TOOLS[name].setting} to its path.`,
  )
}

/** For anything else that tests need and this machine lacks. */
export function skipOrFail(problem) {
  if (process.env.CI) throw new Error(problem)
  process.stderr.write(`\n*** TESTS SKIPPED: ${problem} ***\n\n`)
}
