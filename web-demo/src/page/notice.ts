import { byId } from './dom.ts'
import { shown } from './format.ts'

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

/** The line where a part of the page says what happened, or what went wrong. */
export class Notice {
  readonly #line: HTMLElement

  constructor(id: string) {
    this.#line = byId(id)
  }

  say(text: string): void {
    this.#line.classList.remove('failed')
    this.#line.textContent = text
  }

  fail = (error: unknown): void => {
    this.#line.classList.add('failed')
    this.#line.textContent = shown(messageOf(error), 1000)
  }

  /** Runs `work`, and shows its failure, if any. */
  async attempt(work: () => unknown): Promise<void> {
    try {
      await work()
    } catch (error) {
      this.fail(error)
    }
  }
}
