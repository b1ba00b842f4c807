// The page is built from nodes and never from markup, so no key, value or file name can become any.

type Child = Node | string

/** `element('td.number.dim', '12')` is a cell with two classes and that text. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  selector: Tag | `${Tag}.${string}`,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const [tag, ...classes] = selector.split('.')
  const made = document.createElement(tag as Tag)
  if (classes.length > 0) made.classList.add(...classes)
  made.append(...children)
  return made
}

/** A small button. Its `label` names it in full for those who cannot see what it stands beside. */
export function smallButton(text: string, label: string, onClick: () => void): HTMLButtonElement {
  const button = element('button.small', text)
  button.type = 'button'
  button.ariaLabel = label
  button.onclick = onClick
  return button
}

export function byId(id: string): HTMLElement
export function byId<T extends HTMLElement>(id: string, kind: new () => T): T
export function byId(id: string, kind: new () => HTMLElement = HTMLElement): HTMLElement {
  const found = document.getElementById(id)
  if (found instanceof kind) return found
  throw new Error(`The page has no ${kind.name} with the id "${id}".`)
}

/** The value of the checked radio button in a group. */
export function chosenIn(group: HTMLElement): string {
  return group.querySelector<HTMLInputElement>(':checked')?.value ?? ''
}

/** Lets the arrow keys, Home and End move among the buttons of a group, which is then one stop for Tab. */
export function steerByArrows(group: HTMLElement, inOrder: () => HTMLElement[]): void {
  group.addEventListener('focusin', ({ target }) => {
    for (const button of inOrder()) button.tabIndex = button === target ? 0 : -1
  })
  group.addEventListener('keydown', (event) => {
    const buttons = inOrder()
    const at = buttons.indexOf(event.target as HTMLElement)
    const moves: Record<string, number | undefined> = {
      ArrowLeft: at - 1,
      ArrowUp: at - 1,
      ArrowRight: at + 1,
      ArrowDown: at + 1,
      Home: 0,
      End: buttons.length - 1,
    }
    const next = moves[event.key]
    if (next === undefined) return
    event.preventDefault()
    buttons[next]?.focus()
  })
}

export const reducedMotion = matchMedia('(prefers-reduced-motion: reduce)')
