// The input of a case, with sizes in MiB:
//
//   L5 7 a-f 3 deletes=400, 8 g-k 2    tables: number, keys, size, then fields that differ from the usual
//   clear a-g 50                       a range tombstone, without its end, and its sequence
//   running 7 9 -> L6                  a job in progress
//
// A table has 1,000 entries. Unless `seq` says otherwise, table n holds the sequences from 10n to 10n + 9.
import { ALL_KEYS } from '../../../src/base/bytes.ts'
import {
  inUseRangesFor,
  levelZeroPressure,
  nextExpiryDueMs,
  pickCompaction,
  pickManual,
  treeShape,
} from '../../../src/lsm/compaction/picker/index.ts'
import { span } from '../../../src/lsm/compaction/picker/tables.ts'
import { mayHide } from '../../../src/lsm/manifest/range-tombstones.ts'
import { LEVEL_COUNT } from '../../../src/lsm/manifest/version.ts'
import { parseArguments, runTextCases } from '../../support/text-cases.js'
import { checkRunning, checkTree } from '../../support/tree/invariants.js'

const MIB = 2 ** 20

const numbers = (text) => text?.split(/[-,]/).map(Number) ?? []
const showKey = (key) => new TextDecoder().decode(key).replace(/\0$/, '')
const showRanges = (ranges) => ranges.map(({ start, end }) => `${showKey(start)}-${showKey(end)}`).join(' ')

function parseRange(text) {
  const [start, end] = text.split('-').map((key) => new TextEncoder().encode(key))
  return { start, end }
}

function parseTable(text) {
  const [number, keys, size, ...words] = text.split(' ')
  const { seq, values = 0, expires, ...counts } = parseArguments(words)
  const { start, end } = parseRange(keys)
  const [minSequence, maxSequence] = seq ? numbers(seq) : [number * 10, number * 10 + 9]
  const logicalBytes = (Number(size) + Number(values)) * MIB
  return {
    number: Number(number),
    bytes: size * MIB,
    smallest: start,
    largest: end,
    minSequence,
    maxSequence,
    clearedThrough: 0,
    entries: 1000,
    deletes: 0,
    operands: 0,
    shadowed: 0,
    logicalBytes,
    expiringBytes: expires ? logicalBytes : 0,
    expiryStepsMs: numbers(expires),
    segmentBytes: values ? [[1, values * MIB]] : [],
    ...Object.fromEntries(Object.entries(counts).map(([name, count]) => [name, Number(count)])),
  }
}

function parsePickerInput(lines, args) {
  const version = { levels: Array.from({ length: LEVEL_COUNT }, () => []), clears: [], valueFiles: [] }
  const running = []
  for (const line of lines) {
    const [head, ...words] = line.split(' ')
    if (head === 'clear') version.clears.push({ ...parseRange(words[0]), sequence: Number(words[1]) })
    else if (head === 'running') {
      const inputs = version.levels
        .map((tables, level) => ({ level, tables: tables.filter((table) => words.includes(`${table.number}`)) }))
        .filter(({ tables }) => tables.length)
      const range = span(inputs.flatMap((input) => input.tables))
      running.push({ action: 'merge', inputs, range, outputLevel: Number(words.at(-1)[1]) })
    } else version.levels[head[1]].push(...words.join(' ').split(', ').map(parseTable))
  }
  // `flushes=n` and `clears=n` stand for more lines than anyone would read.
  for (let i = 0; i < (args.flushes ?? 0); i++) version.levels[0].unshift(parseTable(`${101 + i} a-z 4`))
  for (let i = 0; i < (args.clears ?? 0); i++) version.clears.push({ ...parseRange('b-c'), sequence: 1000 + i })
  checkTree(version)
  const compaction = args.compaction ?? 'leveled'
  const options = { compaction, memtableBytes: 4 * MIB, tableBytes: 2 * MIB, baseLevelBytes: 10 * MIB }
  const stalled = levelZeroPressure(version, options) !== 'none'
  const snapshots = numbers(args.snapshots)
  return { version, running, snapshots, nowMs: Number(args.now ?? 0), idle: 'idle' in args, stalled, options }
}

function showPlan(plan, args) {
  if (!plan) return ['none']
  const showTables = (tables) =>
    tables.length > 6 ? `${tables[0].number}..${tables.at(-1).number}` : tables.map((table) => table.number).join(' ')
  const inputs = plan.inputs.map(({ level, tables }) => `L${level}[${showTables(tables)}]`).join(' ')
  const lines = [`${plan.kind}: ${plan.action} ${inputs}${plan.action === 'drop' ? '' : ` -> L${plan.outputLevel}`}`]
  if (args.reason) lines.push(`reason: ${plan.reason}`)
  if (args.splits) lines.push(`splits: ${plan.splits.map(showKey).join(' ') || 'none'}`)
  if (args.older) lines.push(`older: ${showRanges(plan.inUseRanges) || 'none'}`)
  return lines
}

const commands = {
  plan: (pickerInput, args) => showPlan(pickCompaction(pickerInput), args),
  'plan-all'(pickerInput, args) {
    const plans = []
    for (let plan = pickCompaction(pickerInput); plan; plan = pickCompaction(pickerInput)) {
      plans.push(plan)
      pickerInput.running.push(plan)
      checkRunning(pickerInput.running)
    }
    return plans.flatMap((plan) => showPlan(plan, args))
  },
  compact: (pickerInput, args) =>
    showPlan(pickManual(pickerInput, args.range ? parseRange(args.range) : ALL_KEYS, Number(args.newest ?? 999)), args),
  shape({ version, running, options }) {
    const { baseLevel, levels } = treeShape(version, running, options)
    const column = (name) => levels.slice(3).map((level) => Math.round(level[name] / MIB))
    return `targets ${column('targetBytes').join(' ')}, tables ${column('tableBytes').join(' ')}, base L${baseLevel}`
  },
  scores: ({ version, running, options }) =>
    treeShape(version, running, options).levels.flatMap(({ score, adjustedScore }, level) =>
      score ? `L${level} ${score.toFixed(2)} ${adjustedScore.toFixed(2)}` : [],
    ),
  pressure: ({ version, options }) => levelZeroPressure(version, options),
  'next-expiry': ({ version, nowMs }) => `${nextExpiryDueMs(version, nowMs) ?? 'never'}`,
  'older-data': ({ version }, args) => showRanges(inUseRangesFor(version, parseRange(args.range))),
  'may-hide': ({ version }) =>
    version.levels
      .flat()
      .flatMap((table) => (mayHide(version.clears[0], table) ? table.number : []))
      .join(' '),
}

const textCommands = Object.fromEntries(
  Object.entries(commands).map(([name, run]) => [name, (lines, args) => run(parsePickerInput(lines, args), args)]),
)
for (const topic of ['shape', 'leveled', 'tiered', 'reclaim', 'clears', 'manual']) {
  runTextCases(new URL(`./cases/plan-${topic}.txt`, import.meta.url), textCommands)
}
