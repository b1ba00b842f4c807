import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { contendersOf, ENVIRONMENTS, ROWS } from './rows.js'

const GROUPS = [...new Set(ROWS.map((row) => row.group))]
const CONTENDERS = [...new Set(ENVIRONMENTS.flatMap((env) => ROWS.flatMap((row) => contendersOf(row, env))))]

export const USAGE = `Usage: npm run bench -- [options]

  --only a,b         rows or groups (default: all)
  --env NAME         node or chromium (default: both)
  --contenders a,b   ${CONTENDERS.join(', ')}
  --runs N           runs to take the median of (default: 3)
  --scale X          multiplies the data and the caches (default: 1)
  --seconds X        time given to each rate, half of it in YCSB and object rows (default: 1)
  --dist DIR         the build to measure (default: dist)
  --results FILE     the JSON file to update (default: bench/results/full.json; trial.json with
                     fewer runs, another scale, under 0.5 seconds, chosen contenders, or a profiler)
  --no-run           measure nothing: print, or publish, what that file holds
  --publish          write that file's figures, and the build's size, to docs/benchmarks.md, the README and its chart
  --in-process       run Varve once in this process: node --cpu-prof bench/main.js --in-process --only load
  --profile          save a CPU profile of each Varve process or page in bench/results/

Groups and their rows:
${GROUPS.map((group) => `  ${group.padEnd(15)}${ROWS.flatMap((row) => (row.group === group ? row.id : [])).join(' ')}`).join('\n')}`

const TEXT = { type: 'string' }
const FLAG = { type: 'boolean', default: false }
const FLAGS = {
  only: TEXT,
  env: TEXT,
  contenders: TEXT,
  runs: TEXT,
  scale: TEXT,
  seconds: TEXT,
  dist: TEXT,
  results: TEXT,
  'no-run': FLAG,
  publish: FLAG,
  'in-process': FLAG,
  profile: FLAG,
  help: FLAG,
}

export const inBench = (path) => fileURLToPath(new URL(path, import.meta.url))

/** npm changes directory before it runs a script, but paths mean what they meant where they were typed. */
const typedPath = (path) => path && resolve(process.env.INIT_CWD ?? '.', path)

function names(flag, text, known) {
  const chosen = text?.split(',')
  const unknown = chosen?.find((name) => !known.includes(name))
  if (unknown !== undefined) throw new Error(`--${flag} does not know "${unknown}"`)
  return chosen
}

function positive(flag, text, fallback, isValid = Number.isFinite) {
  const number = Number(text ?? fallback)
  if (!(number > 0 && isValid(number))) throw new Error(`--${flag} cannot be "${text}"`)
  return number
}

export function readOptions(args) {
  const { values } = parseArgs({ args, options: FLAGS })
  const inProcess = values['in-process']
  const only = names('only', values.only, [...GROUPS, ...ROWS.map((row) => row.id)])
  const contenders = names('contenders', values.contenders, CONTENDERS) ?? (inProcess ? ['varve'] : undefined)
  const runs = positive('runs', values.runs, inProcess ? 1 : 3, Number.isInteger)
  const scale = positive('scale', values.scale, 1)
  const seconds = positive('seconds', values.seconds, 1)
  const isTrial = runs < 3 || scale !== 1 || seconds < 0.5 || contenders || values.profile
  return {
    rows: ROWS.filter((row) => !only || only.includes(row.id) || only.includes(row.group)),
    environments: names('env', values.env, ENVIRONMENTS) ?? (inProcess ? ['node'] : ENVIRONMENTS),
    contenders: contenders ?? CONTENDERS,
    runs,
    scale,
    seconds,
    dist: typedPath(values.dist) ?? inBench('../dist'),
    resultsFile: typedPath(values.results) ?? inBench(`results/${isTrial ? 'trial' : 'full'}.json`),
    profileDirectory: values.profile ? inBench('results') : undefined,
    measure: !values['no-run'],
    publish: values.publish,
    inProcess,
    help: values.help,
  }
}
