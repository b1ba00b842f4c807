import { execFileSync } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { bundle } from '../../scripts/bundle.js'
import { ROOT } from '../../scripts/cache.js'
import { makeDirectory, removeDirectory } from '../support/temp.js'

test('records are read where code generation is forbidden and the prototype is frozen, and a page has no generator', async () => {
  const folder = makeDirectory()
  try {
    const script = `
      const { open, memoryStorage } = await import(process.argv[1])
      const db = await open(memoryStorage())
      await db.put('a', { name: 'Ada', inner: { toString: 1, constructor: 2 } })
      Object.freeze(Object.prototype)
      const seen = new Set()
      for (let i = 0; i < 300; i++) seen.add(JSON.stringify(db.getSync('a')))
      console.log(...seen)
      await db.close()`
    const entry = await bundle(join(ROOT, 'src/index.ts'), join(folder, 'node.mjs'))
    for (const flags of [[], ['--disallow-code-generation-from-strings']]) {
      const output = execFileSync(process.execPath, [...flags, '--input-type=module', '-e', script, entry])
      expect(String(output).trim()).toBe('{"name":"Ada","inner":{"toString":1,"constructor":2}}')
    }
    expect(readFileSync(entry, 'utf8')).toContain('new Function(')
    const forPages = await bundle(join(ROOT, 'src/index.ts'), join(folder, 'browser.mjs'), 'browser')
    expect(readFileSync(forPages, 'utf8')).not.toMatch(/\b(Function|eval)\(/)
  } finally {
    removeDirectory(folder)
  }
})
