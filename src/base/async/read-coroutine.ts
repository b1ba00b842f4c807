// Code that reads files is written once, as a generator that yields what it needs. A synchronous storage, an
// asynchronous one and a worker's channel then all drive the same code.

export interface ReadRequest {
  name: string
  offset: number
  length: number
  /** How many of the bytes that follow will probably be wanted next. */
  followingLength?: number
  /** A buffer for the bytes, which the reader may use. */
  into?: Uint8Array
}

/** The bytes that it is given are borrowed until it next yields or returns. */
export type ReadCoroutine<T> = Generator<ReadRequest, T, Uint8Array>

/** With `pending`, takes over a reading that has already yielded that request. */
export async function readAsync<T>(
  coroutine: ReadCoroutine<T>,
  read: (request: ReadRequest) => Promise<Uint8Array>,
  pending: IteratorResult<ReadRequest, T> = coroutine.next(),
): Promise<T> {
  let step = pending
  while (!step.done) {
    step = await read(step.value).then(
      (bytes) => coroutine.next(bytes),
      (error) => coroutine.throw(error),
    )
  }
  return step.value
}
