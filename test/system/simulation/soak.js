// Usage: npm run soak -- [--seconds N | --crashes N [--indexeddb-crashes N]] [--kills N] [--chromium-cuts N] [--seed N]
//        npm run soak -- --replay SEED
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { parseArgs } from 'node:util'
import { bundle } from '../../../scripts/bundle.js'
import { ROOT } from '../../../scripts/cache.js'
import { findTool } from '../../../scripts/tools.js'
import { makeDirectory, removeDirectory } from '../../support/temp.js'

const NAMES = ['seconds', 'crashes', 'indexeddb-crashes', 'kills', 'chromium-cuts', 'seed', 'replay']
const { values } = parseArgs({ options: Object.fromEntries(NAMES.map((name) => [name, { type: 'string' }])) })
const asked = {}
for (const [name, text] of Object.entries(values)) {
  if (!/^\d+$/.test(text)) throw new Error(`--${name} takes a whole number, not ${JSON.stringify(text)}.`)
  asked[name] = Number(text)
}

const scratch = makeDirectory()
const bundled = (name) => bundle(join(ROOT, 'test/system/simulation', `${name}.js`), join(scratch, `${name}.mjs`))
try {
  const { soak, replay } = await import(pathToFileURL(await bundled('soak-main')))
  const { crashes = Infinity, kills = 20, seed = Math.floor(Math.random() * 1e9) } = asked
  const { seconds = crashes === Infinity ? 60 : Infinity, 'indexeddb-crashes': indexedDbCrashes } = asked
  const { 'chromium-cuts': cuts = findTool('strace') && findTool('chromium') ? 3 : 0 } = asked
  if (asked.replay !== undefined) {
    await replay(asked.replay)
  } else {
    const writer = kills === 0 || (await bundled('real/kill-writer'))
    await soak({ seed, seconds, crashes, indexedDbCrashes, kills, writer, scratch })
    const lossyCount = cuts && (await (await import('./indexed-db/chromium.js')).cutChromium(cuts, seed, scratch))
    console.log(
      `${cuts} power cuts of Chromium, of which ${lossyCount} took unsynced bytes. No promised write is lost.`,
    )
  }
} finally {
  removeDirectory(scratch)
}
