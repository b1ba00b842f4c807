// Another process with a database. Its argument is the module to use. It answers each line of input with one line.
import fs from 'node:fs'
import { syncBuiltinESMExports } from 'node:module'
import { createInterface } from 'node:readline'

/** The file call before which this process stops itself, as a debugger or a frozen container could stop it. */
let stopBefore
for (const [owner, name] of [
  [fs, 'writeSync'],
  [fs.promises, 'rename'],
]) {
  const call = owner[name]
  owner[name] = (...args) => {
    if (stopBefore === name) {
      stopBefore = undefined
      process.kill(process.pid, 'SIGSTOP')
    }
    return call(...args)
  }
}
syncBuiltinESMExports()

const { open } = await import(process.argv[2])
let db
const commands = {
  async open(path, options) {
    db = await open(path, { workers: 0, ...options })
    db.on('error', () => {})
  },
  entries: () => db.entries().toArray(),
  exit: () => process.exit(),
  dropPrivileges: () => (process.getuid() === 0 ? process.setuid(65534) : undefined),
  stopBefore(name) {
    stopBefore = name
  },
  block: (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms),
  /** The close cannot end until the update does. */
  closeSlowly(ms) {
    db.update('last', () => 'written')
    db.close()
    commands.block(ms)
  },
  /** Between two calls that a trace can show. */
  async putMany(count, durability) {
    fs.existsSync('begin-of-puts')
    for (let i = 0; i < count; i++) await db.put(`key ${i}`, 'value', { durability })
    fs.existsSync('end-of-puts')
  },
}

for await (const line of createInterface({ input: process.stdin })) {
  const [name, ...args] = JSON.parse(line)
  try {
    console.log(JSON.stringify({ value: await (commands[name] ? commands[name](...args) : db[name](...args)) }))
  } catch ({ code, message }) {
    console.log(JSON.stringify({ error: { code, message } }))
  }
}
