// Turns rows into jobs, one for each scenario and contender, and runs them one at a time, each in a new directory.
import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { releaseBuild } from '../scripts/release.js'
import { contendersOf, figuresOf } from './rows.js'

/** A job that takes longer than this has hung. */
const JOB_TIMEOUT_MS = 300_000

const chosenContenders = (row, env, { contenders }) =>
  contendersOf(row, env).filter((name) => contenders.includes(name))

/** Jobs grouped by scenario, so that rivals run next to each other. */
function planJobs(rows, env, options) {
  const { scale, seconds, profileDirectory } = options
  const scenarios = {}
  for (const row of rows) {
    for (const contender of chosenContenders(row, env, options)) {
      for (const figure of figuresOf(row, contender)) {
        const [scenario, measure] = figure.split('.')
        const profilePath =
          profileDirectory &&
          contender.startsWith('varve') &&
          join(profileDirectory, `${env}-${scenario}${contender.slice('varve'.length)}`)
        const dist = contender === 'release' ? releaseBuild() : options.dist
        scenarios[scenario] ??= {}
        scenarios[scenario][contender] ??= { scenario, contender, measures: [], scale, seconds, dist, profilePath }
        scenarios[scenario][contender].measures.push(measure)
      }
    }
  }
  return Object.values(scenarios).map(Object.values)
}

/** Returns the error's message if the job failed. Figures that it reported before that still count. */
async function runJob(driver, job, figures) {
  const directory = await mkdtemp(join(tmpdir(), 'varve-bench-'))
  const report = (measure, value) => figures.set(`${job.contender} ${job.scenario}.${measure}`, value)
  try {
    await driver.run({ ...job, directory }, report, AbortSignal.timeout(JOB_TIMEOUT_MS * Math.max(1, job.scale)))
  } catch (error) {
    return error.message
  } finally {
    await rm(directory, { recursive: true, force: true, maxRetries: 5 })
  }
}

/** Adds one run's outcome to a row's result. */
function collect(result, row, contender, figures, failures) {
  const names = figuresOf(row, contender)
  const [value, divisor] = [...names.map((name) => figures.get(`${contender} ${name}`)), 1]
  if (value !== undefined && divisor !== undefined) {
    result.samples[contender] ??= []
    result.samples[contender].push(value / divisor)
  } else if (names.some((name) => failures.has(`${contender} ${name.split('.')[0]}`))) {
    result.failed.push(contender)
  }
}

/** Yields the rows' results so far after each run: `{ [id]: { samples: { [contender]: number[] }, failed } }`. */
export async function* measure(driver, env, options, onFailure) {
  const rows = options.rows.filter((row) => row[env] && chosenContenders(row, env, options).length > 0)
  const scenarios = planJobs(rows, env, options)
  const results = Object.fromEntries(rows.map((row) => [row.id, { samples: {}, failed: [] }]))
  for (let run = 0; run < options.runs; run++) {
    const figures = new Map()
    const failures = new Set()
    for (const jobs of scenarios) {
      // Each run starts with a different contender.
      for (const job of jobs.map((_, index) => jobs[(index + run) % jobs.length])) {
        const start = performance.now()
        const failure = await runJob(driver, job, figures)
        const seconds = ((performance.now() - start) / 1000).toFixed(1)
        console.error(`run ${run + 1}/${options.runs}  ${env}  ${job.scenario}  ${job.contender}  ${seconds} s`)
        if (failure === undefined) continue
        failures.add(`${job.contender} ${job.scenario}`)
        onFailure(`${job.contender} failed in ${env}, scenario ${job.scenario}: ${failure}`)
      }
    }
    for (const row of rows) {
      for (const contender of chosenContenders(row, env, options)) {
        collect(results[row.id], row, contender, figures, failures)
      }
    }
    yield { runs: run + 1, results }
  }
}
