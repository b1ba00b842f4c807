// Turns what the code prints or throws into text. The limits are kept here, so a flood never reaches the page.
import { inspect } from 'loupe'
import { type LineKind, MAX_LINES, type Report } from '../protocol.ts'

const MAX_LINE_LENGTH = 2000
const MAX_TOTAL_LENGTH = 200_000
const KINDS: Record<string, LineKind> = {
  log: 'log',
  info: 'log',
  debug: 'log',
  dir: 'log',
  table: 'log',
  trace: 'log',
  warn: 'warning',
  error: 'error',
}

function cutShort(text: string): string {
  return text.length > MAX_LINE_LENGTH ? `${text.slice(0, MAX_LINE_LENGTH)}…` : text
}

/** loupe writes zero with a sign, which no console does. */
const stylize = (text: string): string => (text === '+0' ? '0' : text)

export function describe(value: unknown): string {
  if (typeof value === 'string') return cutShort(value)
  if (!(value instanceof Error)) return cutShort(inspect(value, { truncate: MAX_LINE_LENGTH, depth: 8, stylize }))
  const { name, message, code } = value as Error & { code?: unknown }
  return cutShort(`${typeof code === 'string' ? code : name}: ${message}`)
}

export function captureConsole(report: (report: Report) => void): void {
  let lineCount = 0
  let totalLength = 0
  let hasFlooded = false

  function print(kind: LineKind, values: unknown[]): void {
    if (hasFlooded) return
    const text = cutShort(values.map(describe).join(' '))
    totalLength += text.length
    hasFlooded = ++lineCount > MAX_LINES || totalLength > MAX_TOTAL_LENGTH
    report(hasFlooded ? { type: 'flooded' } : { type: 'line', kind, text })
  }

  for (const [method, kind] of Object.entries(KINDS)) {
    Object.assign(console, { [method]: (...values: unknown[]) => print(kind, values) })
  }

  const startedMs = new Map<string, number>()
  console.time = (label = 'default') => startedMs.set(label, performance.now())
  console.timeEnd = console.timeLog = (label = 'default') => {
    const sinceMs = startedMs.get(label)
    if (sinceMs === undefined) print('warning', [`No timer is named '${label}'.`])
    else print('log', [`${label}: ${(performance.now() - sinceMs).toFixed(1)} ms`])
  }
  console.assert = (holds, ...values) => holds || print('error', ['Assertion failed', ...values])
}
