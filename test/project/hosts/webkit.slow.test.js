import { readdirSync, readFileSync } from 'node:fs'
import { describe, expect, test } from 'vitest'
import { runInWebKit, webkitPath } from '../../support/other-browsers.js'

const KIT = new URL('webkit-kit.js', import.meta.url)

function killNetworkProcessOf({ pid }) {
  const children = readdirSync(`/proc/${pid}/task`).flatMap(
    (thread) => readFileSync(`/proc/${pid}/task/${thread}/children`, 'utf8').match(/\d+/g) ?? [],
  )
  const network = children.find((child) => readFileSync(`/proc/${child}/comm`, 'utf8').startsWith('WebKitNetwork'))
  process.kill(Number(network), 'SIGKILL')
}

describe.runIf(webkitPath)('in WebKit', { timeout: 300_000 }, () => {
  test('IndexedDB passes the storage conformance suite', async () => {
    expect(await runInWebKit(KIT, 'conformance')).toEqual([])
  })

  test('random histories agree with the model', async () => {
    expect(await runInWebKit(KIT, 'model')).toEqual(expect.arrayContaining(['flush', 'value-log']))
  })

  test('two tabs share a database, and one goes on when its owner leaves', async () => {
    expect(await runInWebKit(KIT, 'twoTabs', { tabs: 2 })).toEqual([150, 150])
  })

  test('indexes are built and kept, and a live query follows another opener', async () => {
    expect(await runInWebKit(KIT, 'query')).toEqual({
      counts: [500, 501],
      duplicate: 'VARVE_CONSTRAINT',
      oldest: ['0', '999'],
    })
  })

  test('a lost network process is an error that says to reload, after which the data is there', async () => {
    const outcome = await runInWebKit(KIT, 'lostProcess', { onRequest: killNetworkProcessOf })
    expect(outcome).toEqual({ code: 'VARVE_IO', message: expect.stringContaining('Reload the page'), kept: 'yes' })
  })
})
