import type { Expiry } from 'varve'
import { byId } from '../page/dom.ts'
import { shown } from '../page/format.ts'
import { Notice } from '../page/notice.ts'
import { handleBackups } from './backups.ts'
import { FileBrowser } from './file/browser.ts'
import { handleDrops } from './file/drop.ts'
import { Listing } from './listing.ts'
import { type DataDb, Shelf } from './shelf.ts'

const quoted = (text: string): string => `“${shown(text)}”`

function expiryOf(typed: string): Expiry {
  if (typed.trim() === '') return {}
  if (/^\d{1,9}(\.\d{1,3})?$/.test(typed.trim()) && Number(typed) > 0) return { ttl: Math.round(1000 * Number(typed)) }
  throw new Error('The time to live must be a number of seconds above 0, such as 30, or be left empty.')
}

async function put(db: DataDb, key: string): Promise<string> {
  await db.put(key, byId('data-value', HTMLInputElement).value, expiryOf(byId('data-ttl', HTMLInputElement).value))
  return `Stored ${quoted(key)}.`
}

async function get(db: DataDb, key: string): Promise<string> {
  const value = await db.get(key)
  return value === undefined ? `There is no ${quoted(key)}.` : `${quoted(key)} is ${quoted(value)}.`
}

async function remove(db: DataDb, key: string): Promise<string> {
  if (!(await db.has(key))) return `There is no ${quoted(key)}.`
  await db.delete(key)
  return `Deleted ${quoted(key)}.`
}

export function startDataPart(): void {
  const notice = new Notice('data-notice')
  const keyField = byId('data-key', HTMLInputElement)
  const browser = new FileBrowser(new Notice('file-notice').fail)
  const refresh = (): void => {
    listing.refresh()
    shelf.database().then((db) => browser.follow(db), notice.fail)
  }
  const shelf: Shelf = new Shelf(refresh, notice.fail)
  const act = (action: typeof put, key: string) =>
    notice.attempt(async () => {
      if (key === '') throw new Error('Type a key first.')
      notice.say(await action(await shelf.database(), key))
    })
  const listing = new Listing({
    database: () => shelf.database(),
    onDelete: (key) => act(remove, key),
    onError: notice.fail,
  })

  byId('data-form').onsubmit = (event) => {
    event.preventDefault()
    void act(put, keyField.value)
  }
  byId('data-get').onclick = () => act(get, keyField.value)
  byId('data-delete').onclick = () => act(remove, keyField.value)
  handleBackups(shelf)
  handleDrops(shelf)
  refresh()
}
