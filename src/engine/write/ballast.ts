// Deleting takes space before it frees any. The ballast is a file that holds that space, and is deleted when the
// disk is full. Nothing ever reads it.

import { Serial } from '../../base/async/serial.ts'
import { unlessFull } from '../../base/errors.ts'
import { CURRENT_FILE } from '../../base/file-names.ts'
import type { Volume } from '../../storage/storage.ts'

export const BALLAST_FILE = `${CURRENT_FILE}.reserve`

/** A file system that compresses would store zeros in no space. */
function noise(length: number): Uint8Array {
  const words = new Int32Array(Math.ceil(length / 4))
  for (let i = 0, word = 1; i < words.length; i++) {
    word ^= word << 13
    word ^= word >>> 17
    word ^= word << 5
    words[i] = word
  }
  return new Uint8Array(words.buffer)
}

export class Ballast {
  bytes: number
  readonly #volume: Volume
  readonly #steps = new Serial()

  constructor(volume: Volume, bytes: number) {
    this.#volume = volume
    this.bytes = bytes
  }

  /** A ballast that is a little too small is left as it is. */
  lacks(wantedBytes: number): boolean {
    return this.bytes < wantedBytes * 0.75
  }

  keep(wantedBytes: number): Promise<void> {
    return this.#steps.run(async () => {
      if (!this.lacks(wantedBytes)) return
      const filler = noise(wantedBytes)
      await (this.#volume.reserve?.(BALLAST_FILE, filler) ?? this.#volume.replace(BALLAST_FILE, filler))
      this.bytes = wantedBytes
    })
  }

  /** Deletes the file first, since there may be no space for a second one. */
  async shrinkTo(keptBytes: number): Promise<void> {
    await this.#steps.run(async () => {
      if (this.bytes <= keptBytes) return
      await this.#volume.remove(BALLAST_FILE)
      this.bytes = 0
    })
    if (this.bytes === 0) await this.keep(keptBytes).catch(unlessFull)
  }
}
