/** Something that several hold, and that is freed when the last of them lets go. Its maker is the first. */
export class RefCounted {
  readonly #free: () => void
  #holders = 1

  constructor(free: () => void) {
    this.#free = free
  }

  retain(): this {
    this.#holders++
    return this
  }

  release(): void {
    if (--this.#holders === 0) this.#free()
  }
}
