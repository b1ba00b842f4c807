import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { preview } from 'vite'
import { ROOT } from '../../../scripts/cache.js'
import { makeDirectory, removeDirectory } from '../../support/temp.js'

const SUB_PATH = '/some/sub-path/'

/** Serves a folder of built files under a sub-path. */
export async function serveBuild(outDir) {
  const settings = { configFile: false, appType: 'mpa', base: SUB_PATH, logLevel: 'silent', build: { outDir } }
  const server = await preview({ ...settings, preview: { host: '127.0.0.1', port: 0 } })
  return { url: `http://127.0.0.1:${server.httpServer.address().port}${SUB_PATH}`, close: () => server.close() }
}

/** Builds the page as `npm run demo:build` does, and serves it. */
export async function serveDemo() {
  const folder = makeDirectory()
  const command = [join(ROOT, 'node_modules/vite/bin/vite.js'), 'build', 'web-demo', '--outDir', folder]
  // Vitest's NODE_ENV would make this a development build, which has no service worker.
  await promisify(execFile)(process.execPath, command, { cwd: ROOT, env: { ...process.env, NODE_ENV: 'production' } })
  const { url, close } = await serveBuild(folder)
  return { url, folder, close: () => close().then(() => removeDirectory(folder)) }
}
