// A disk that knows what was synced. Reads see every change; a power cut keeps, drops, tears or reorders the rest.
import { ByteWriter } from '../../../../src/base/byte-writer.ts'

const SECTOR_BYTES = 32

export class File {
  #cached = new ByteWriter()
  /** Each is { offset, bytes }, without bytes for a truncation, and is 'dirty', 'synced' or 'abandoned'. */
  #changes = []

  static holding(bytes) {
    const file = new File()
    file.append(bytes)
    file.sync()
    return file
  }

  get bytes() {
    return this.#cached.view()
  }

  get length() {
    return this.#cached.length
  }

  append(bytes) {
    this.#changes.push({ offset: this.length, bytes: bytes.slice(), state: 'dirty' })
    this.#cached.raw(bytes)
  }

  truncate(offset) {
    this.#changes.push({ offset, state: 'dirty' })
    this.#cached.length = offset
  }

  sync() {
    this.#turn('dirty', 'synced')
  }

  /** As on Linux, the pages then count as clean: the next sync succeeds without writing them. */
  failSync() {
    this.#turn('dirty', 'abandoned')
  }

  redirty() {
    this.#turn('abandoned', 'dirty')
  }

  afterPowerCut(random) {
    if (this.#changes.every(({ state }) => state === 'synced')) return this
    const fate = random.pick(['kept', 'dropped', 'dropped', 'torn', 'reordered'])
    const image = new Uint8Array(Math.max(...this.#changes.map(({ offset, bytes }) => offset + (bytes?.length ?? 0))))
    // A file may have grown without its contents, and then shows zeros or what the blocks held before.
    if (random.chance(0.3)) image.fill(random.below(256))
    let length = 0
    let tornAfter = fate === 'torn' ? random.below(image.length + 1) : 0
    if (fate === 'kept') tornAfter = Infinity
    for (const { offset, bytes, state } of this.#changes) {
      const lands = (at) => state === 'synced' || (fate === 'reordered' ? random.chance(0.8) : at < tornAfter)
      if (!bytes && (state === 'synced' || random.chance(0.5))) length = offset
      for (let at = 0; at < bytes?.length; at += SECTOR_BYTES) {
        if (!lands(offset + at)) continue
        const sector = bytes.subarray(at, at + SECTOR_BYTES)
        image.set(sector, offset + at)
        length = Math.max(length, offset + at + sector.length)
      }
    }
    return File.holding(image.subarray(0, random.chance(0.2) ? Math.max(length, this.length) : length))
  }

  #turn(from, to) {
    for (const change of this.#changes) if (change.state === from) change.state = to
  }
}

export class Disk {
  files = new Map()
  capacityBytes = Infinity
  #syncedFiles = new Map()
  /** [name, file], without a file for a removal. */
  #nameChanges = []

  get usedBytes() {
    let bytes = 0
    for (const file of this.files.values()) bytes += file.length
    return bytes
  }

  get freeBytes() {
    return this.capacityBytes === Infinity ? Infinity : Math.max(0, this.capacityBytes - this.usedBytes)
  }

  link(name, file) {
    this.#nameChanges.push([name, file])
    setOrDelete(this.files, name, file)
  }

  /** Returns the step that makes durable the changes made until now: those of one name, or all. */
  beginNameSync(onlyName) {
    const covered = new Set(this.#nameChanges.filter(([name]) => (onlyName ?? name) === name))
    return () => {
      for (const change of this.#nameChanges) if (covered.has(change)) setOrDelete(this.#syncedFiles, ...change)
      this.#nameChanges = this.#nameChanges.filter((change) => !covered.has(change))
    }
  }

  cutPower(random) {
    const keptShare = random.pick([0, 0.5, 0.5, 1])
    for (const change of this.#nameChanges.splice(0)) {
      if (random.chance(keptShare)) setOrDelete(this.#syncedFiles, ...change)
    }
    for (const [name, file] of this.#syncedFiles) this.#syncedFiles.set(name, file.afterPowerCut(random))
    this.files = new Map(this.#syncedFiles)
  }
}

function setOrDelete(files, name, file) {
  if (file) files.set(name, file)
  else files.delete(name)
}
