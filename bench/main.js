import { existsSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { hasReleaseCommit, NO_RELEASE } from '../scripts/release.js'
import { readOptions, USAGE } from './options.js'
import { describeSetup, readResults, updateResults } from './report/results.js'
import { textReport } from './report/terminal.js'
import { measure } from './runner.js'

async function startDriver(env, { inProcess }) {
  if (env === 'node') return (await import('./hosts/node-driver.js')).nodeDriver(inProcess)
  return (await import('./hosts/chromium-driver.js')).chromiumDriver()
}

function fail(message) {
  console.error(message)
  process.exitCode = 1
}

/** Saves after every run, so that an interrupted benchmark keeps the runs that it finished. */
async function measureIn(env, options) {
  const { scale, seconds } = options
  const driver = await startDriver(env, options)
  const measured = {}
  for await (const { runs, results } of measure(driver, env, options, fail)) {
    const setup = { ...describeSetup(), runtime: driver.runtime(), runs, scale, seconds }
    for (const [id, result] of Object.entries(results)) measured[id] = { ...result, setup }
    updateResults(options.resultsFile, env, measured)
  }
  return measured
}

async function main() {
  const options = readOptions(process.argv.slice(2))
  if (options.help) return console.log(USAGE)
  const environments = options.environments.filter((env) => options.rows.some((row) => row[env]))
  if (environments.length === 0) throw new Error('None of those rows runs in that environment')

  const needsBuild = options.measure && options.contenders.some((name) => name.startsWith('varve'))
  if (needsBuild && !existsSync(join(options.dist, 'node/index.js'))) {
    throw new Error(`There is no build in ${options.dist}. "npm run bench" at the top level makes one.`)
  }
  if (!options.measure && !existsSync(options.resultsFile)) throw new Error(`${options.resultsFile} does not exist`)
  if (options.measure && options.contenders.includes('release') && !hasReleaseCommit()) {
    console.error(`The first release is left out. ${NO_RELEASE}`)
    options.contenders = options.contenders.filter((name) => name !== 'release')
  }
  if (options.profileDirectory) mkdirSync(options.profileDirectory, { recursive: true })

  const results = {}
  for (const env of environments) {
    results[env] = options.measure ? await measureIn(env, options) : readResults(options.resultsFile)[env]
  }
  console.log(`${textReport(results, options.rows)}\n\nFigures: ${options.resultsFile}`)

  if (!options.publish) return
  if (process.exitCode) throw new Error('Nothing was published, because a job failed')
  const { publish } = await import('./report/publish.js')
  console.log(`Published: ${(await publish(readResults(options.resultsFile), options.dist)).join(', ')}`)
}

main().catch((error) => fail(`${error.message}\nSee --help for the options.`))
