import { describe, expect, test } from 'vitest'
import { chromiumPath } from '../support/browser.js'
import { useBrowser } from './support.js'

describe.runIf(chromiumPath)('Blobs and Files in pages', () => {
  const browser = useBrowser()

  test.each(['the owner', 'another tab'])('are written by %s in call order, and reach every tab', async (who) => {
    const database = browser.newDatabase()
    const tabs = [await database.openTab(), await database.openTab()]
    const [writer, reader] = who === 'the owner' ? tabs : tabs.toReversed()
    await reader.evaluate(async () => {
      globalThis.changes = []
      db.watch({}, (list) => changes.push(...list))
      await db.get('the watch is in place')
    })
    const codes = await writer.evaluate(async () => {
      const file = new File([kit.noise(300_000)], 'é.png', { type: 'image/png', lastModified: 1234 })
      const folder = await navigator.storage.getDirectory()
      const writable = await (await folder.getFileHandle(dbName, { create: true })).createWritable()
      await writable.write('soon gone')
      await writable.close()
      const removed = await (await folder.getFileHandle(dbName)).getFile()
      await folder.removeEntry(dbName)
      const frame = document.body.appendChild(document.createElement('iframe')).contentWindow
      const calls = [
        db.put('a', { file }),
        db.put('removed', removed),
        db.update('a', (row) => ({ ...row, title: 'kept' })),
        db.update('a', () => file),
        db.batch([{ type: 'put', key: 'b', value: new frame.Blob(['from a frame']) }]),
        db.put('c', 1),
        db.close(),
      ]
      return Promise.all(calls.map(kit.codeOf))
    })
    const refused = 'VARVE_INVALID_ARGUMENT'
    expect(codes).toEqual([undefined, refused, undefined, refused, undefined, undefined, undefined])
    const seen = await reader.evaluate(async () => {
      await db.transaction(async (tx) => tx.put('d', [await tx.get('b'), new Blob(['new'])]))
      const [{ file, title }, blobs] = await db.getMany(['a', 'd'])
      await kit.until(() => changes.at(-1)?.key === 'd')
      return {
        file: [file instanceof File, file.name, file.type, file.lastModified, title],
        isWhole: indexedDB.cmp(await file.arrayBuffer(), kit.noise(300_000)) === 0,
        texts: await Promise.all(blobs.map((blob) => blob.text())),
        watched: changes.flatMap(({ type, key, value }) => (type === 'put' ? `${key} ${value.file?.size}` : [])),
        errors,
      }
    })
    expect(seen).toEqual({
      file: [true, 'é.png', 'image/png', 1234, 'kept'],
      isWhole: true,
      texts: ['from a frame', 'new'],
      watched: ['a 300000', 'a 300000', 'b undefined', 'c undefined', 'd undefined'],
      errors: [],
    })
  })
})
