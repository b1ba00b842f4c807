// Power cuts of a real Chromium: it runs under strace and is killed, and its IndexedDB files are cut back to their
// last sync. They are LevelDB's, which starts a new log every 4 MB or so without syncing the old one.
import assert from 'node:assert/strict'
import { once } from 'node:events'
import { existsSync, readdirSync, readFileSync, realpathSync, statSync, truncateSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { findTool } from '../../../../scripts/tools.js'
import { chromiumPath, launchChromium, openPage, serveModules } from '../../../support/browser.js'
import { Random } from '../../../support/random.js'

const MAX_STEPS = 2000
const CALL = /^\d+ +(write|fsync|fdatasync)\(\d+<([^>]+)>(?:, ""\.*, (\d+))?/gm

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`

function filesIn(folder) {
  if (!existsSync(folder)) return []
  return readdirSync(folder).flatMap((name) =>
    name.endsWith('.leveldb') ? readdirSync(join(folder, name)).map((file) => join(folder, name, file)) : [],
  )
}

/** LevelDB only appends. Returns how many bytes were cut. */
function cutToLastSync(folder, trace, startBytes) {
  const [written, synced] = [new Map(startBytes), new Map(startBytes)]
  for (const [, call, path, bytes] of trace.matchAll(CALL)) {
    if (call === 'write') written.set(path, (written.get(path) ?? 0) + Number(bytes))
    else synced.set(path, written.get(path) ?? 0)
  }
  const files = filesIn(folder).filter((path) => /(\.log|\.ldb|MANIFEST-\d+)$/.test(path))
  const isNewLog = (path) => path.startsWith(folder) && path.endsWith('.log') && !startBytes.has(path)
  assert([...written.keys()].some(isNewLog), 'strace saw no write to a LevelDB log.')
  let cutBytes = 0
  for (const path of files) {
    const { size } = statSync(path)
    const kept = Math.min(size, synced.get(path) ?? 0)
    truncateSync(path, kept)
    cutBytes += size - kept
  }
  return cutBytes
}

/** Writes a script that starts Chromium under strace, and notes the id of their process group. */
function writeLauncher({ launcher, group, trace }) {
  const strace = findTool('strace')
  assert(strace && chromiumPath, 'Power cuts of Chromium need Linux, strace and Chromium.')
  const command = [
    strace,
    '-f',
    '-y',
    '-s0',
    '--seccomp-bpf',
    '-etrace=write,fsync,fdatasync',
    '-o',
    trace,
    chromiumPath,
  ]
  const script = `#!/bin/sh\necho $$ > ${quoted(group)}\nexec ${command.map(quoted).join(' ')} "$@"\n`
  writeFileSync(launcher, script, { mode: 0o755 })
}

/** Writes until LevelDB has two logs, one with an unsynced end. Resolves to how many writes must survive. */
async function writeUntilNewLog(page, folder, random) {
  const flushShare = random.pick([0, 0, 0.2])
  for (let step = 0; step < MAX_STEPS; step++) {
    const next = [1 + random.below(6), random.chance(flushShare) ? 'flush' : 'strict']
    const promised = await page.evaluate((next) => kit.write(...next), next)
    if (filesIn(folder).filter((path) => path.endsWith('.log')).length > 1) return promised
  }
  assert.fail('Chromium never had two logs at once.')
}

/** Cuts the power `count` times under one database. Resolves to the number of cuts that took unsynced bytes. */
export async function cutChromium(count, seed, scratch) {
  const [profile, launcher, group, trace] = ['profile', 'chromium.sh', 'group', 'trace'].map((name) =>
    join(realpathSync(scratch), name),
  )
  const folder = join(profile, 'Default', 'IndexedDB')
  writeLauncher({ launcher, group, trace })
  const random = new Random(seed)
  const site = await serveModules({ kit: new URL('./chromium-page.js', import.meta.url) })
  let [promised, lossyCount] = [0, 0]
  let context
  try {
    for (let cut = 0; ; cut++) {
      const startBytes = new Map(filesIn(folder).map((path) => [path, statSync(path).size]))
      context = await launchChromium({ profile, executablePath: launcher })
      const page = await openPage(context, site, 'kit')
      const found = await page.evaluate((bytes) => kit.reopen(bytes), random.pick([1 << 18, 1 << 22, 1 << 24]))
      assert(found >= promised, `After power cut ${cut}, ${found} writes are left of ${promised}.`)
      if (cut === count) return lossyCount
      promised = await writeUntilNewLog(page, folder, random)
      const closed = once(context, 'close')
      process.kill(-readFileSync(group, 'utf8'), 'SIGKILL')
      await closed
      if (cutToLastSync(folder, readFileSync(trace, 'utf8'), startBytes) > 0) lossyCount++
    }
  } finally {
    await context?.close()
    await site.close()
  }
}
