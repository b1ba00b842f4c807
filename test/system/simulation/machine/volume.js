// One process's Volume on a simulated disk. Calls end in any order, and each may fail, or be the process's last.
import { failure } from '../../../../src/base/errors.ts'
import { missingBytes, nameTaken } from '../../../../src/storage/faults.ts'
import { File } from './disk.js'

const READS = ['list', 'read']

/**
 * `kind` is 'directory', or 'quota': a directory whose limit does not show in its free space.
 * `faultAt(call, name)` gives nothing, 'IO', 'FULL', 'kill' or 'power'. `onCrash` stops the loop.
 */
export function simulatedVolume({ disk, loop, random, kind, readOnly, faultAt, onCrash, onMisuse }) {
  let isClosed = false
  let runningCount = 0

  /** `effect(isWhole)` does the call's work, or as much as an interrupted call might. */
  function perform(call, name, effect) {
    if (isClosed) onMisuse(`${call} of ${name} after the close`)
    if (readOnly && !READS.includes(call)) onMisuse(`${call} of ${name} with readOnly`)
    const fault = faultAt(call, name)
    if (!fault) return effect(true)
    const isCrash = fault === 'kill' || fault === 'power'
    const code = fault === 'FULL' && !READS.includes(call) ? 'FULL' : 'IO'
    try {
      if (!READS.includes(call)) effect(isCrash && random.chance(0.3), isCrash ? 'crash' : code)
    } finally {
      if (isCrash) onCrash(fault)
    }
    if (!isCrash) throw failure(code, `The ${call} of ${name} was made to fail.`)
  }

  function later(call, name, effect) {
    // A fresh one each time: a shared promise would keep every dead process that waits for it in memory.
    if (loop.isStopped) return new Promise(() => {})
    runningCount++
    return new Promise((resolve, reject) => {
      const run = () => {
        runningCount--
        try {
          const result = perform(call, name, effect)
          if (!loop.isStopped) resolve(result)
        } catch (error) {
          if (!loop.isStopped) reject(error)
        }
      }
      loop.setTimer(run, random.fraction() * (random.chance(0.05) ? 60 : 2), true)
    })
  }

  const full = (name) => failure('FULL', `There is no space for ${name}.`)

  function view(name, offset, length) {
    const file = disk.files.get(name)
    if (!file || offset + length > file.length) throw missingBytes(name, offset, length)
    return file.bytes.subarray(offset, offset + length)
  }

  function sync(file, isWhole, cause) {
    if (isWhole) file.sync()
    else if (cause !== 'crash') file.failSync()
  }

  function writerOf(name, file) {
    let isBusy = false
    const alone = (call, effect) => {
      if (isBusy) onMisuse(`${call} of ${name} during another call`)
      isBusy = true
      return later(call, name, effect).finally(() => {
        isBusy = false
      })
    }
    const append = (bytes) => (isWhole) => {
      const wanted = isWhole || random.chance(0.3) ? bytes.length : random.below(bytes.length)
      const fitting = Math.min(wanted, disk.freeBytes)
      file.append(bytes.subarray(0, fitting))
      if (fitting < wanted) throw full(name)
    }
    return {
      append: (bytes) => alone('append', append(bytes)),
      sync: () => alone('sync', (isWhole, cause) => sync(file, isWhole, cause)),
      truncate: (length) => alone('truncate', (isWhole) => isWhole && file.truncate(length)),
      close: () => alone('close', (isWhole, cause) => isWhole || sync(file, false, cause)),
      appendSync: (bytes) => void (loop.isStopped || perform('append', name, append(bytes))),
    }
  }

  return {
    pageBytes: 1,
    list: () => later('list', '', () => Array.from(disk.files, ([name, file]) => ({ name, bytes: file.length }))),
    read: (name, offset, length, into) =>
      later('read', name, () => {
        const target = into ?? new Uint8Array(length)
        target.set(view(name, offset, length))
        return target
      }),
    create: (name) =>
      later('create', name, (isWhole) => {
        if (disk.files.has(name)) throw nameTaken(name)
        if (isWhole || random.chance(0.5)) disk.link(name, new File())
        return writerOf(name, disk.files.get(name))
      }),
    replace: (name, bytes) =>
      later('replace', name, (isWhole, cause) => {
        const fits = bytes.length <= disk.freeBytes
        // The manual's one exception: without space for its copy, recovery has to trust what a failed sync left.
        if (!fits || cause === 'FULL') disk.files.get(name)?.redirty()
        if (!fits) throw full(name)
        if (isWhole || random.chance(0.5)) disk.link(name, File.holding(bytes))
        if (!isWhole) return
        disk.beginNameSync(name)()
      }),
    syncFile: (name) =>
      later('sync', name, (isWhole, cause) => {
        view(name, 0, 0)
        sync(disk.files.get(name), isWhole, cause)
      }),
    syncNames() {
      const finish = disk.beginNameSync()
      return later('syncNames', '', (isWhole) => isWhole && finish())
    },
    remove: (name) => later('remove', name, (isWhole) => isWhole && disk.link(name)),
    async close() {
      if (runningCount > 0 && !loop.isStopped) onMisuse('a close during another call')
      isClosed = true
    },
    freeBytes: () => (kind === 'quota' ? 2 ** 40 : Math.min(disk.freeBytes, 2 ** 40)),
    readSync(name, offset, target) {
      if (!loop.isStopped) perform('read', name, () => target.set(view(name, offset, target.length)))
      if (loop.isStopped) throw failure('IO', 'The process is dead.')
    },
  }
}
