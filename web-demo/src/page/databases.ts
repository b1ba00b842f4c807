// The names of the page's IndexedDB databases, and their removal. A tab holds a Web Lock on each name that it uses,
// so whatever a closed tab left behind can be told from what an open one needs. The lock on a name also covers
// the names below it: `name/…`.
import { createStore, get, promisifyRequest, set } from 'idb-keyval'
import { takeLock } from './locks.ts'

const PREFIX = 'varve-demo/'
const FIRST_DATA_NAME = `${PREFIX}data`
const settings = createStore('varve-demo', 'settings')

export interface Claim {
  name: string
  /** Gives up the name. The database goes too, unless it holds the visitor's data or another tab has claimed it. */
  release(): Promise<void>
}

export function newName(purpose: string): string {
  return `${PREFIX}${purpose}-${crypto.randomUUID()}`
}

export async function claim(name: string): Promise<Claim> {
  const unlock = await takeLock(name, { mode: 'shared' })
  return {
    name,
    async release() {
      await unlock?.()
      await removeIfUnused(name)
    },
  }
}

/** Which database holds the visitor's data. A reset or a restore makes another, and then changes this name. */
export async function dataName(): Promise<string> {
  return (await get<string>('data', settings)) ?? FIRST_DATA_NAME
}

export function setDataName(name: string): Promise<void> {
  return set('data', name, settings)
}

async function databaseNames(): Promise<string[]> {
  return (await indexedDB.databases()).flatMap(({ name }) => (name?.startsWith(PREFIX) ? name : []))
}

function claimedPartOf(name: string): string {
  return name.split('/', 2).join('/')
}

async function removeIfUnused(name: string): Promise<void> {
  await navigator.locks.request(name, { ifAvailable: true }, async (lock) => {
    if (!lock || name === (await dataName())) return
    const covered = (await databaseNames()).filter((each) => claimedPartOf(each) === name)
    await Promise.all(covered.map((each) => promisifyRequest(indexedDB.deleteDatabase(each))))
  })
}

export async function removeLeftovers(): Promise<void> {
  for (const name of await databaseNames()) await removeIfUnused(claimedPartOf(name))
}
