// Playwright drives only its own build of Firefox, so the page runs by itself and posts its result.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { serveModules } from './browser.js'
import { makeDirectory, removeDirectory } from './temp.js'
import { tool } from './tools.js'

/** Undefined where there is no Firefox: `describe.runIf(firefoxPath)`. */
export const firefoxPath = tool('firefox')

/** With these, Firefox looks up no name, and so reaches none of its services. */
const QUIET_PREFERENCES = {
  'network.dns.disabled': true,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'network.proxy.type': 0,
  'datareporting.policy.dataSubmissionEnabled': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.aboutwelcome.enabled': false,
}

const pageCalling = (name) => `<!doctype html><script type="module">
const outcome = await import('/main.js').then((module) => module.${name}()).then(
  (value) => ({ value }),
  (error) => ({ problem: error + '\\n' + error.stack }),
)
fetch('/', { method: 'POST', body: JSON.stringify(outcome) })
</script>`

/** Calls one export of a module in a fresh Firefox, and gives what it returns, which must be JSON. */
export async function runInFirefox(entry, exportName) {
  let onPost
  const posted = new Promise((resolve) => {
    onPost = resolve
  })
  const site = await serveModules({ main: entry }, { onPost })
  writeFileSync(join(site.folder, 'index.html'), pageCalling(exportName))
  const profile = makeDirectory()
  const preferences = Object.entries(QUIET_PREFERENCES).map(
    (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`,
  )
  writeFileSync(join(profile, 'user.js'), preferences.join('\n'))
  const options = { stdio: 'ignore', env: { ...process.env, HOME: profile }, timeout: 280_000 }
  const firefox = spawn(firefoxPath, ['--headless', '--no-remote', '--profile', profile, site.url], options)
  const exited = once(firefox, 'exit').then(() => '{ "problem": "Firefox ended before the page had answered" }')
  try {
    const { value, problem } = JSON.parse(await Promise.race([posted, exited]))
    if (problem) throw new Error(problem)
    return value
  } finally {
    firefox.kill()
    await exited
    await site.close()
    removeDirectory(profile)
  }
}
