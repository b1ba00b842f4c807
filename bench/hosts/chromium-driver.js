import { writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { chromium } from 'playwright-core'
import { SCENARIOS } from '../scenarios/index.js'
import { findProgram } from './disk.js'
import { bundleScreen, timeScreen } from './first-screen.js'
import { servePage } from './page-server.js'

const PROGRAMS = ['chromium', 'chromium-browser', 'google-chrome']
const FLAGS = ['--disable-gpu', '--disable-quic']

async function bundleHost() {
  const entry = fileURLToPath(new URL('browser-host.js', import.meta.url))
  const { outputFiles } = await build({ entryPoints: [entry], bundle: true, format: 'esm', write: false })
  return outputFiles[0].text
}

async function openTab(context, url) {
  const page = await context.newPage()
  page.on('pageerror', (error) => console.error(error))
  await page.goto(url)
  return page
}

async function profiled(page, path, work) {
  if (!path) return work()
  const session = await page.context().newCDPSession(page)
  await session.send('Profiler.enable')
  await session.send('Profiler.start')
  await work()
  writeFileSync(`${path}.cpuprofile`, JSON.stringify((await session.send('Profiler.stop')).profile))
}

const runIn = (page, job) => page.evaluate((sent) => globalThis.runJob(sent), job)

async function runInTabs(context, url, job, report) {
  const { firstTab, screen } = SCENARIOS[job.scenario]
  if (firstTab) {
    const owner = await openTab(context, url)
    await runIn(owner, { ...job, scenario: firstTab })
    await context.exposeFunction('closeFirstTab', () => owner.close())
  }
  const page = await openTab(context, url)
  try {
    await profiled(page, job.profilePath, () => runIn(page, job))
  } finally {
    for (const figure of await page.evaluate(() => globalThis.figures)) report(...figure)
  }
  if (screen) report('ms', await timeScreen(page, url, screen.hasFullLog))
}

export async function chromiumDriver() {
  const executablePath = process.env.VARVE_CHROMIUM ?? findProgram(PROGRAMS)
  const script = await bundleHost()
  let version
  async function runInBrowser(url, job, report, signal) {
    const { firstProcess } = SCENARIOS[job.scenario]
    if (firstProcess) await runInBrowser(url, { ...job, scenario: firstProcess }, report, signal)
    // A profile on disk: an incognito one keeps IndexedDB in memory.
    const context = await chromium.launchPersistentContext(job.directory, { executablePath, args: FLAGS })
    version = context.browser().version()
    signal.onabort = () => context.close({ reason: 'The job took too long' })
    try {
      await runInTabs(context, url, job, report)
    } finally {
      signal.onabort = null
      await context.close()
    }
  }
  return {
    async run(job, report, signal) {
      const screenFiles = SCENARIOS[job.scenario].screen && (await bundleScreen(job))
      const server = await servePage(script, { ...job, screenFiles })
      await runInBrowser(server.url, job, report, signal).finally(server.close)
    },
    runtime: () => `Chromium ${version}`,
  }
}
