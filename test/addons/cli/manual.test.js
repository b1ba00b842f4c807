import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { useCommand, workplace } from './support.js'

useCommand()

test.runIf(process.platform !== 'win32')("the manual's examples print what it shows", async () => {
  const manual = readFileSync(new URL('../../../docs/reference/command.md', import.meta.url), 'utf8')
  const steps = [...manual.matchAll(/^```console\n(.*?)^```/gms)].flatMap(([, block]) => block.split(/^\$ /m).slice(1))
  expect(steps.length).toBeGreaterThan(8)
  const { shell } = workplace()
  for (const step of steps) {
    const [command, ...lines] = step.split('\n')
    expect(await shell(command), command).toMatchObject({ code: 0, stderr: '', stdout: lines.join('\n') })
  }
})
