import { failure, messageOf, VarveError } from '../../base/errors.ts'

/** Whether a system call failed with one of `codes`. */
export function hasCode(error: unknown, ...codes: string[]): boolean {
  return codes.includes((error as NodeJS.ErrnoException | undefined)?.code ?? '')
}

/** A `catch` handler that lets every other error through. */
export function tolerate(...codes: string[]): (error: unknown) => void {
  return (error) => {
    if (!hasCode(error, ...codes)) throw error
  }
}

/** For a call that the system may refuse, where the caller can do without it. Gives undefined then. */
export function ifAvailable<T>(call: () => T): T | undefined {
  try {
    return call()
  } catch {
    return undefined
  }
}

/** Whether Node's permission model or Deno's stood in the way. */
export function isRefusedByRuntime(error: unknown): boolean {
  return hasCode(error, 'ERR_ACCESS_DENIED') || (error as Error | undefined)?.name === 'NotCapable'
}

const FLAGS_NEEDED = process.versions.deno
  ? '--allow-net, --allow-read and --allow-write'
  : '--allow-fs-read and --allow-fs-write'

/** Node 20 has no name for EDQUOT, and reports it by its number: on Linux, then on macOS. */
const QUOTA_CODES = ['EDQUOT', 'Unknown system error -122', 'Unknown system error -69']

export function systemFailure(error: unknown, doing: string): VarveError {
  if (error instanceof VarveError) return error
  // The path through a directory's descriptor means nothing to the user.
  const message = `${doing} failed: ${messageOf(error).replace(/\/proc\/self\/fd\/\d+/g, '.')}`
  if (hasCode(error, 'ENOSPC', 'EFBIG', ...QUOTA_CODES)) return failure('FULL', `${message}. Free some space.`, error)
  if (isRefusedByRuntime(error)) {
    return failure(
      'IO',
      `${message.replace(/\.$/, '')}. Varve needs ${FLAGS_NEEDED}. See the manual's page on runtimes.`,
      error,
    )
  }
  return failure('IO', message, error)
}
