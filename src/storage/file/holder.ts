import { hostname } from 'node:os'
import { failure, type VarveError } from '../../base/errors.ts'
import { ifAvailable } from './faults.ts'

export type Role = 'reader' | 'writer'

/** What is known of a process that has a directory open. Varve 0.1 tells nothing of itself. */
export interface Holder {
  role?: Role
  pid?: number
  host?: string
}

export function excludes(one: Role | undefined, other: Role): boolean {
  return one !== 'reader' || other !== 'reader'
}

/** This machine's name, in a form that fits a file name and a socket address. */
export function hostName(): string {
  return (ifAvailable(hostname) || 'unknown').replace(/[^\w.-]/g, '_').replace(/^(.{0,31}[^.]).*/, '$1')
}

export function lockedBy(path: string, { role, pid, host = hostName() }: Holder, isClosing: boolean): VarveError {
  const isHere = host === hostName()
  const name = isHere && pid === process.pid ? `this process (${pid})` : `process ${pid}${isHere ? '' : ` on ${host}`}`
  const where = `${role === 'reader' ? ' for reading' : ''}${pid === undefined ? '' : ` in ${name}`}`
  const advice = isClosing ? 'It is taking long to close there. Try again later.' : 'Close it there first.'
  return failure('LOCKED', `${path} is already open${where}. ${advice}`)
}
