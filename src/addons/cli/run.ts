import { createRequire } from 'node:module'
import { ignoreFailure } from '../../base/async/serial.ts'
import { messageOf, VarveError } from '../../base/errors.ts'
import { parseArguments, unknown } from './arguments.ts'
import { type Command, EXIT, type Report, UsageError } from './command.ts'
import { backup, restore } from './commands/backup.ts'
import { dump } from './commands/dump.ts'
import { load } from './commands/load.ts'
import { compact, repair, verify } from './commands/maintain.ts'
import { count, get, scan } from './commands/read.ts'
import { stats } from './commands/stats.ts'
import { exportCommand, importCommand } from './commands/tables.ts'
import { deleteCommand, put } from './commands/write.ts'
import { helpFor, overview } from './help.ts'
import { Output, PipeClosed } from './output.ts'
import { ProgressLine } from './progress.ts'
import { toJson } from './tagged-json.ts'
import { printable } from './text.ts'

const COMMANDS: Record<string, Command> = {
  stats,
  get,
  scan,
  count,
  put,
  delete: deleteCommand,
  verify,
  repair,
  compact,
  dump,
  load,
  backup,
  restore,
  import: importCommand,
  export: exportCommand,
}

function commandNamed(name: string): Command {
  if (Object.hasOwn(COMMANDS, name)) return COMMANDS[name]
  throw unknown('command', name, Object.keys(COMMANDS))
}

const plain = (text: string): Report => ({ text, json: text })

async function dispatch(args: string[], json: boolean, out: Output, signal: AbortSignal): Promise<Report | undefined> {
  const [name, ...rest] = args
  if (name === '--version' || name === '-v') return plain(createRequire(import.meta.url)('varve/package.json').version)
  if (name === 'help' || name === '--help' || name === '-h') {
    return plain(rest[0] ? helpFor(rest[0], commandNamed(rest[0])) : overview(COMMANDS))
  }
  if (name.startsWith('-')) throw new UsageError('The command comes first, and then its options.')
  const command = commandNamed(name)
  const { operands, flags } = parseArguments(command, rest)
  if (flags.help !== undefined) return plain(helpFor(name, command))
  const progress = new ProgressLine(name)
  try {
    return await command.run({ operands, flags, json, out, long: { signal, onProgress: progress.show } })
  } finally {
    progress.clear()
  }
}

function describeFailure(error: unknown, name: string, json: boolean): string {
  const { code, syscall, stack } = error as NodeJS.ErrnoException
  const message = messageOf(error)
  if (json) return toJson({ error: { code: (syscall ? 'VARVE_IO' : code) ?? null, message } })
  const line = `varve: ${printable(message)}`
  if (error instanceof UsageError)
    return `${line}\nSee "varve ${Object.hasOwn(COMMANDS, name) ? `${name} ` : ''}--help".`
  // Anything else is a fault in Varve, and the stack is what its report needs.
  return error instanceof VarveError || syscall || !stack ? line : stack.split('\n').map(printable).join('\n')
}

/** Gives the exit code. */
export async function run(args: string[]): Promise<number> {
  if (args.length === 0) {
    console.error(overview(COMMANDS))
    return EXIT.usage
  }
  const json = args.slice(0, args.includes('--') ? args.indexOf('--') : undefined).includes('--json')
  const out = new Output(process.stdout)
  const interruption = new AbortController()
  // Once only, so that a second Ctrl-C ends the process at once.
  process.once('SIGINT', () => interruption.abort(new VarveError('VARVE_CLOSED', 'Interrupted.')))
  let exitCode: number = EXIT.done
  try {
    const report = await dispatch(args, json, out, interruption.signal)
    if (report?.negative) exitCode = EXIT.negative
    const shown = report && (json ? toJson(report.json) : report.text)
    if (shown && report.toStderr) console.error(shown)
    else if (shown) await out.line(shown)
    await out.flush()
    return exitCode
  } catch (error) {
    if (error instanceof PipeClosed) return exitCode
    // What was read before the failure is still worth having. The first failure is the one that explains.
    await ignoreFailure(out.flush())
    console.error(describeFailure(error, args[0], json))
    if (interruption.signal.aborted) return EXIT.interrupted
    return error instanceof UsageError ? EXIT.usage : EXIT.failed
  }
}
