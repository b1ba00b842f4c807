import { parseArgs } from 'node:util'
import { unknownName } from '../../base/checks.ts'
import { describeValue } from '../../base/describe.ts'
import { type Command, type Flag, type Invocation, UsageError } from './command.ts'

export const COMMON_FLAGS: Record<string, Flag> = {
  json: { help: 'Print results and errors as JSON' },
  help: { short: 'h', help: 'Show this help' },
}

export function unknown(what: string, name: string, known: readonly string[]): UsageError {
  return new UsageError(unknownName(what, name, known).message)
}

/** Refusals are made here, because parseArgs words its own for programmers. */
export function parseArguments(command: Command, args: string[]): Pick<Invocation, 'operands' | 'flags'> {
  const known = { ...command.flags, ...COMMON_FLAGS }
  const options = Object.fromEntries(
    Object.entries(known).map(([name, { value, short }]) => [
      name,
      { type: value ? ('string' as const) : ('boolean' as const), ...(short && { short }) },
    ]),
  )
  const { tokens, positionals: operands } = parseArgs({ args, options, strict: false, tokens: true })
  const flags: Record<string, string> = {}
  for (const token of tokens) {
    if (token.kind !== 'option') continue
    const { name, rawName, value, inlineValue } = token
    if (!Object.hasOwn(known, name)) {
      if (!rawName.startsWith('--')) {
        throw new UsageError(`Unknown option ${rawName}. Put -- before an argument that starts with a dash.`)
      }
      const spellings = Object.keys(known).map((flag) => `--${flag}`)
      throw unknown('option', rawName, spellings)
    }
    const takes = known[name].value
    if (takes && (value === undefined || (!inlineValue && value.startsWith('--')))) {
      throw new UsageError(`${rawName} needs a value: --${name}=${takes}.`)
    }
    if (!takes && value !== undefined) throw new UsageError(`${rawName} takes no value.`)
    if (takes && name in flags) throw new UsageError(`${rawName} is given twice.`)
    flags[name] = value ?? ''
  }
  if (flags.help === undefined) checkOperands(command.operands, operands)
  return { operands, flags }
}

function checkOperands(expected: string[], given: string[]): void {
  const missing = expected.slice(given.length).find((name) => !name.startsWith('['))
  if (missing) throw new UsageError(`${missing.replace('...', '')} is missing.`)
  if (given.length > expected.length && !expected.at(-1)?.endsWith('...')) {
    throw new UsageError(`The argument ${describeValue(given[expected.length])} is one too many.`)
  }
  // An unset shell variable gives an empty string. Only a key or a value may be one.
  const empty = expected.find((name, i) => given[i] === '' && name !== 'KEY' && name !== '[VALUE]')
  if (empty) throw new UsageError(`${empty.replace(/\W/g, '')} is empty.`)
}

export function choiceOf<T extends string>(flags: Invocation['flags'], name: string, choices: T[]): T | undefined {
  const given = flags[name] as T | undefined
  if (given === undefined || choices.includes(given)) return given
  throw new UsageError(`--${name} must be one of ${choices.join(', ')}, not ${describeValue(given)}.`)
}

export function countOf(flags: Invocation['flags'], name: string, least = 0): number | undefined {
  const given = flags[name]
  if (given === undefined) return undefined
  if (/^\d+$/.test(given) && Number(given) >= least) return Number(given)
  throw new UsageError(
    `--${name} must be a whole number${least ? ` from ${least} up` : ''}, not ${describeValue(given)}.`,
  )
}
