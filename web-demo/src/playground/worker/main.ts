// Runs one program of the playground. The page ends this worker, whatever the program does.
import type { Report, Start } from '../protocol.ts'
import { confine } from './confine.ts'
import { link, withModuleNames } from './modules.ts'
import { captureConsole, describe } from './output.ts'

const report: (report: Report) => void = postMessage.bind(globalThis)

async function run({ program, prefix }: Start): Promise<void> {
  let address: string | undefined
  let hasFailed = false

  function lineOf(error: unknown): number | undefined {
    if (!address || !(error instanceof Error)) return
    const position = error.stack?.split(`${address}:`)[1]
    if (position) return Number.parseInt(position, 10)
    return error instanceof SyntaxError ? program.faultyLine : undefined
  }

  function fail(error: unknown): void {
    if (hasFailed) return
    hasFailed = true
    const line = lineOf(error)
    report({ type: 'failed', text: withModuleNames(describe(error)) + (line ? ` (line ${line})` : '') })
  }

  addEventListener('error', (event) => {
    event.preventDefault()
    fail(event.error ?? event.message)
  })
  addEventListener('unhandledrejection', (event) => {
    event.preventDefault()
    fail(event.reason)
  })

  try {
    confine(prefix)
    captureConsole(report)
    address = link(program)
    const startedMs = performance.now()
    // For a bare variable, Vite's development server would add its client, which prints to the console.
    await import(/* @vite-ignore */ `${address}`)
    report({ type: 'finished', elapsedMs: performance.now() - startedMs })
  } catch (error) {
    fail(error)
  }
}

addEventListener('message', ({ data }) => run(data), { once: true })
