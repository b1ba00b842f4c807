// Usage: npm run soak -- [--seconds N | --crashes N] [--kills N] [--seed N]
//        npm run soak -- --replay SEED
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { bundle } from '../../scripts/bundle.js'
import { ROOT } from '../../scripts/cache.js'
import { makeDirectory, removeDirectory } from '../support/temp.js'

const NAMES = ['seconds', 'crashes', 'kills', 'seed', 'replay']
const { values } = parseArgs({ options: Object.fromEntries(NAMES.map((name) => [name, { type: 'string' }])) })
const asked = {}
for (const [name, text] of Object.entries(values)) {
  if (!/^\d+$/.test(text)) throw new Error(`--${name} takes a whole number, not ${JSON.stringify(text)}.`)
  asked[name] = Number(text)
}

const scratch = makeDirectory()
const bundled = (name) => bundle(join(ROOT, 'test/simulation', `${name}.js`), join(scratch, `${name}.mjs`))
try {
  const { soak, replay } = await import(pathToFileURL(await bundled('soak-main')))
  const seconds = asked.crashes === undefined ? 60 : Infinity
  const defaults = { seconds, crashes: Infinity, kills: 20, seed: Math.floor(Math.random() * 1e9) }
  if (asked.replay !== undefined) await replay(asked.replay)
  else await soak({ ...defaults, ...asked, scratch, writer: asked.kills === 0 || (await bundled('kill-writer')) })
} finally {
  removeDirectory(scratch)
}
