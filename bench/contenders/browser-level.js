import { BrowserLevel } from 'browser-level'
import { levelStore, VALUE_ENCODINGS } from './level.js'

export const browserLevel = (host) => ({
  otherDurabilities: [],
  async open({ values }) {
    const db = new BrowserLevel(host.location, { valueEncoding: VALUE_ENCODINGS[values] })
    await db.open()
    return levelStore(db)
  },
})
