import { ignoreFailure } from '../../base/async/serial.ts'
import type { ScanBatch, StoreScan } from '../../engine/contract/store.ts'

/** A scan that is yet to be opened. Its calls are served in order once it is. */
export class DeferredScan implements StoreScan {
  #opened: Promise<StoreScan>

  constructor(opened: Promise<StoreScan>) {
    this.#opened = opened
    // A failure reaches the next read.
    ignoreFailure(opened)
  }

  async next(maxCount: number): Promise<ScanBatch> {
    return (await this.#opened).next(maxCount)
  }

  seek(key: Uint8Array): void {
    this.#opened = this.#opened.then((scan) => {
      scan.seek(key)
      return scan
    })
    ignoreFailure(this.#opened)
  }

  close(): void {
    // A scan that failed has nothing to close, or is closed with its transaction.
    ignoreFailure(this.#opened.then((scan) => scan.close()))
  }
}
