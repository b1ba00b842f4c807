import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { useCommand, workplace } from './support.js'

useCommand()

const PAGES = ['reference/command.md', 'guides/loading-files.md']

test.runIf(process.platform !== 'win32').each(PAGES)('the examples of %s print what it shows', async (page) => {
  const manual = readFileSync(new URL(`../../../docs/${page}`, import.meta.url), 'utf8')
  const steps = [...manual.matchAll(/^```console\n(.*?)^```/gms)].flatMap(([, block]) => block.split(/^\$ /m).slice(1))
  expect(steps.length).toBeGreaterThan(page === PAGES[0] ? 8 : 4)
  const { shell } = workplace()
  for (const step of steps) {
    const [command, ...lines] = step.split('\n')
    expect(await shell(command), command).toMatchObject({ code: 0, stderr: '', stdout: lines.join('\n') })
  }
})
