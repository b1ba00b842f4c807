import { type ErrorCode, VarveError } from '../../base/errors.ts'

const LEVEL_CODES: Partial<Record<ErrorCode, string>> = {
  VARVE_CLOSED: 'LEVEL_DATABASE_NOT_OPEN',
  VARVE_CORRUPT: 'LEVEL_CORRUPTION',
  VARVE_FULL: 'LEVEL_IO_ERROR',
  VARVE_IO: 'LEVEL_IO_ERROR',
  VARVE_LOCKED: 'LEVEL_LOCKED',
  VARVE_NOT_SUPPORTED: 'LEVEL_NOT_SUPPORTED',
  VARVE_READ_ONLY: 'LEVEL_READONLY',
  VARVE_SNAPSHOT_LOST: 'LEVEL_SNAPSHOT_NOT_OPEN',
}

export function levelError(code: string, message: string, options?: ErrorOptions): Error {
  return Object.assign(new Error(message, options), { code })
}

/** Throws under Level's code, with Varve's error as the cause. An error that Level has no code for keeps its own. */
export function rethrow(error: unknown): never {
  if (!(error instanceof VarveError)) throw error
  const code = LEVEL_CODES[error.code]
  throw code ? levelError(code, error.message, { cause: error }) : error
}
