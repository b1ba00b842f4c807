import { corrupt, failure, type VarveError } from '../base/errors.ts'

// The failures that every storage words alike.

export function locked(location: string): VarveError {
  return failure('LOCKED', `${location} is already open. Close it there first.`)
}

export function notFound(location: string): VarveError {
  return failure('NOT_FOUND', `${location} does not exist.`)
}

export function missingBytes(name: string, offset: number, length: number, cause?: unknown): VarveError {
  return corrupt(name, `${length} bytes at offset ${offset} are missing`, cause)
}

export function nameTaken(name: string): VarveError {
  return failure('IO', `Creating ${name} failed: it exists already.`)
}

export function closedVolume(location: string): VarveError {
  return failure('CLOSED', `${location} is closed.`)
}

export function readOnlyVolume(location: string): VarveError {
  return failure('READ_ONLY', `${location} is open for reading only.`)
}
