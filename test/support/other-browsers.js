// Playwright drives only its own builds of Firefox and WebKit, so the page runs by itself and posts its result.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { serveModules } from './browser.js'
import { makeDirectory, removeDirectory } from './temp.js'
import { tool } from './tools.js'

/** Undefined where there is no Firefox: `describe.runIf(firefoxPath)`. */
export const firefoxPath = tool('firefox')
export const webkitPath = process.platform === 'linux' && tool('xvfb') && tool('webkit')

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

const LONGEST_RUN_MS = 280_000

/** Each of these starts a browser in a process group of its own, and adds what it starts to `processes`. */
async function startFirefox(processes, profile, urls) {
  const preferences = Object.entries(QUIET_PREFERENCES).map(
    (pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});`,
  )
  writeFileSync(join(profile, 'user.js'), preferences.join('\n'))
  const options = { stdio: 'ignore', detached: true, env: { ...process.env, HOME: profile } }
  processes.push(spawn(firefoxPath, ['--headless', '--no-remote', '--profile', profile, ...urls], options))
}

async function startWebKit(processes, profile, urls) {
  const flags = ['-displayfd', '1', '-nolisten', 'tcp']
  const xvfb = spawn(tool('xvfb'), flags, { stdio: ['ignore', 'pipe', 'ignore'], detached: true })
  processes.push(xvfb)
  const [display] = await once(xvfb.stdout, 'data')
  const env = {
    PATH: process.env.PATH,
    HOME: profile,
    DISPLAY: `:${Number(display)}`,
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    // It would otherwise start D-Bus daemons that outlive it.
    DBUS_SESSION_BUS_ADDRESS: 'disabled:',
    NO_AT_BRIDGE: '1',
  }
  processes.push(spawn(webkitPath, urls, { stdio: 'ignore', detached: true, env }))
}

async function stop(child) {
  if (child.exitCode !== null || child.signalCode) return
  process.kill(process.platform === 'win32' ? child.pid : -child.pid, 'SIGTERM')
  await once(child, 'exit')
}

/**
 * Calls one export of a module in a fresh browser, and gives what it returns, which must be JSON. With several `tabs`,
 * each calls it, and the first to return counts. A page can POST `{ request }` to have `onRequest(browser)` run.
 */
async function runIn(start, entry, exportName, { tabs = 1, onRequest } = {}) {
  const processes = []
  let finish
  const finished = new Promise((resolve) => {
    finish = resolve
  })
  const onPost = (text) => {
    const message = JSON.parse(text)
    if (message.request) onRequest(processes.at(-1))
    else finish(message)
  }
  const site = await serveModules({ main: entry }, { onPost })
  writeFileSync(join(site.folder, 'index.html'), pageCalling(exportName))
  const profile = makeDirectory()
  const timer = setTimeout(finish, LONGEST_RUN_MS, { problem: 'The page did not answer' })
  try {
    await start(
      processes,
      profile,
      Array.from({ length: tabs }, (_, tab) => `${site.url}/?${tab}`),
    )
    processes.at(-1).on('exit', () => finish({ problem: 'The browser ended before the page had answered' }))
    const { value, problem } = await finished
    if (problem) throw new Error(problem)
    return value
  } finally {
    clearTimeout(timer)
    for (const child of processes.toReversed()) await stop(child)
    await site.close()
    removeDirectory(profile)
  }
}

export const runInFirefox = (...call) => runIn(startFirefox, ...call)
export const runInWebKit = (...call) => runIn(startWebKit, ...call)
