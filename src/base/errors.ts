export type ErrorKind =
  | 'INVALID_ARGUMENT'
  | 'TOO_LARGE'
  | 'CLOSED'
  | 'LOCKED'
  | 'NOT_FOUND'
  | 'EXISTS'
  | 'READ_ONLY'
  | 'CORRUPT'
  | 'NEWER_FORMAT'
  | 'FULL'
  | 'IO'
  | 'DECODE_FAILED'
  | 'MERGE_FAILED'
  | 'OPERATOR_MISMATCH'
  | 'ENCODING_MISMATCH'
  | 'CONFLICT'
  | 'CONSTRAINT'
  | 'OUTDATED'
  | 'SNAPSHOT_LOST'
  | 'NOT_SUPPORTED'

export type ErrorCode = `VARVE_${ErrorKind}`

/** Every failure that Varve reports. Branch on `code`; `cause` holds the platform's own error, if any. */
export class VarveError extends Error {
  override readonly name = 'VarveError'
  readonly code: ErrorCode
  /** Where a file of the database is damaged: its name, and what is wrong with it, without the advice. */
  declare readonly damage?: { file: string; message: string }

  constructor(code: ErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options)
    this.code = code
  }
}

export function failure(kind: ErrorKind, message: string, cause?: unknown): VarveError {
  return new VarveError(`VARVE_${kind}`, message, cause === undefined ? undefined : { cause })
}

export function corrupt(file: string, what: string, cause?: unknown): VarveError {
  const damage = { file, message: `${file} is damaged: ${what}.` }
  return Object.assign(failure('CORRUPT', `${damage.message} Restore a backup, or use repair().`, cause), { damage })
}

export function isFailure(error: unknown, kind: ErrorKind): error is VarveError {
  return error instanceof VarveError && error.code === `VARVE_${kind}`
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** Gives a code to an error that has none yet. */
export function asFailure(error: unknown, doing: string): VarveError {
  return error instanceof VarveError ? error : failure('IO', `${doing} failed: ${messageOf(error)}`, error)
}

/** An error as plain data: structured cloning would drop its code. */
export type PortableError = Pick<VarveError, 'code' | 'message' | 'damage'>

export function toPortable(error: unknown, doing: string): PortableError {
  const { code, message, damage } = asFailure(error, doing)
  return damage ? { code, message, damage } : { code, message }
}

export function fromPortable({ code, message, ...details }: PortableError): VarveError {
  return Object.assign(new VarveError(code, message), details)
}

/** A `catch` handler for work that can wait while the disk is full. */
export function unlessFull(error: unknown): false {
  if (!isFailure(error, 'FULL')) throw error
  return false
}
