import { afterAll, beforeAll } from 'vitest'
import { launchChromium, openPage, serveModules } from '../../support/browser.js'

/** One Chromium for the calling suite. Gives a function that opens a tab with kit.js as `kit`. */
export function useTabs() {
  let site
  let context
  beforeAll(async () => {
    ;[site, context] = await Promise.all([serveModules({ kit: new URL('kit.js', import.meta.url) }), launchChromium()])
  })
  afterAll(async () => {
    await context?.close()
    await site?.close()
  })
  return () => openPage(context, site, 'kit')
}
