import type { LongCallOptions } from '../../engine/contract/event-types.ts'
import type { Output } from './output.ts'

export const EXIT = { done: 0, negative: 1, usage: 2, failed: 3, interrupted: 130 } as const

export interface Flag {
  /** What it takes, as the help shows it. Absent for a switch. */
  value?: string
  short?: string
  help: string
}

export interface Invocation {
  operands: string[]
  /** A switch that is given has the empty string. */
  flags: Readonly<Record<string, string | undefined>>
  json: boolean
  out: Output
  /** Interruption, and progress on a terminal. */
  long: Required<LongCallOptions>
}

export interface Report {
  text: string
  json: unknown
  /** The exit code for a negative answer: a key is absent, or there is damage. */
  negative?: boolean
  /** Standard output holds data, or must stay empty. */
  toStderr?: boolean
}

export interface Command {
  /** `NAME` is required, `[NAME]` optional, and `NAME...` one or more. */
  operands: string[]
  summary: string
  details: string
  flags: Record<string, Flag>
  run(invocation: Invocation): Promise<Report | undefined>
}

/** The command line is wrong, and nothing was done. */
export class UsageError extends Error {
  readonly code = 'VARVE_USAGE'
}
