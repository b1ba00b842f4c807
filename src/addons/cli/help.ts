import { COMMON_FLAGS } from './arguments.ts'
import type { Command } from './command.ts'
import { columns } from './text.ts'

const indented = (rows: string[][]): string => columns(rows).replace(/^/gm, '  ')

export function overview(commands: Record<string, Command>): string {
  const rows = Object.entries(commands).map(([name, { operands, summary }]) => [[name, ...operands].join(' '), summary])
  return `Usage: varve COMMAND [options]

${indented(rows)}

DB is a database's directory. Only readers can share it: close any program that writes to it.
Run "varve COMMAND --help" for a command's options, and "varve --version" for the version.

Exit codes: 0 done, 1 no such key or damage found, 2 wrong usage, 3 failed, 130 interrupted.`
}

export function helpFor(name: string, { operands, summary, details, flags }: Command): string {
  const rows = Object.entries({ ...flags, ...COMMON_FLAGS }).map(([flag, { short, value, help }]) => [
    `${short ? `-${short},` : '   '} --${flag}${value ? ` ${value}` : ''}`,
    help,
  ])
  return `Usage: varve ${name} ${operands.join(' ')} [options]\n\n${summary}.\n${details}\n\n${indented(rows)}`
}
