// All that the app stores. Keys are tuples of [time of creation, random id], so notes are in order without an index.
import { open } from 'varve'

const TRASH_MS = 7 * 24 * 60 * 60 * 1000
const FORMAT = { keyEncoding: 'tuple' }

export const newKey = () => [Date.now(), crypto.randomUUID()]

export async function openNotes() {
  const db = await open('notes', { ...FORMAT, keyspaces: { trash: FORMAT } })
  const trash = db.keyspace('trash')
  return {
    read: (key) => db.get(key),
    save: (key, text) => db.put(key, text),

    /** Newest first. */
    async search(query) {
      const found = []
      for await (const [key, text] of db.entries({ reverse: true })) {
        if (text.toLowerCase().includes(query.toLowerCase())) found.push({ key, text })
      }
      return found
    },

    /** One atomic move to the trash, which empties itself. */
    discard: (key, text) =>
      db.batch([
        { type: 'delete', key },
        { type: 'put', keyspace: 'trash', key: [Date.now(), key], value: text, ttl: TRASH_MS },
      ]),

    canUndo: async () => (await trash.keys({ limit: 1 }).toArray()).length > 0,

    /** Brings back the note that was discarded last, and gives its key. Two tabs cannot both take the same one. */
    undo: () =>
      db.transaction(async (tx) => {
        const [last] = await tx.keyspace('trash').entries({ reverse: true, limit: 1 }).toArray()
        if (!last) return undefined
        const [trashKey, text] = last
        await tx.keyspace('trash').delete(trashKey)
        await tx.put(trashKey[1], text)
        return trashKey[1]
      }),

    /** Hears of changes made in any tab. */
    watch: (listener) => db.watch({}, listener),
  }
}
