// What the page and the playground's worker say to each other.

/** Where the code names a module that it imports: the quoted name, as offsets. */
export interface Specifier {
  from: number
  to: number
}

export interface Program {
  code: string
  specifiers: Specifier[]
  /** The first line that the editor's parser could not read. Browsers give no line for a module's syntax error. */
  faultyLine?: number
}

export interface Start {
  program: Program
  /** Put in front of the name of each database, lock and channel that the code opens. */
  prefix: string
}

export type LineKind = 'log' | 'warning' | 'error'

export type Report =
  | { type: 'line'; kind: LineKind; text: string }
  | { type: 'flooded' }
  | { type: 'finished'; elapsedMs: number }
  | { type: 'failed'; text: string }

export const MAX_LINES = 1000
