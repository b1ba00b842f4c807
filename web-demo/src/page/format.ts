const MAX_SHOWN_LENGTH = 300
const NAMED_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' }

export function formatCount(count: number): string {
  return Math.round(count).toLocaleString('en')
}

export function plural(count: number, one: string, many = `${one}s`): string {
  return `${formatCount(count)} ${count === 1 ? one : many}`
}

export function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${Math.round(bytes)} B`
  const [amount, unit] = bytes < 999_500 ? [bytes / 1e3, 'kB'] : [bytes / 1e6, 'MB']
  return `${amount.toFixed(amount < 9.95 ? 1 : 0)} ${unit}`
}

export function formatMs(ms: number): string {
  return `${ms < 9.95 ? ms.toFixed(1) : formatCount(ms)} ms`
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(3)}%`
}

/** Spells out the characters that would be invisible, or would turn the text around them backwards. */
export function escaped(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cs}\p{Bidi_Control}\u2028\u2029\ufeff]/gu,
    (character) => NAMED_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}

/** A visitor's text as the page shows it: escaped, and cut short if it is long. */
export function shown(text: string, maxLength = MAX_SHOWN_LENGTH): string {
  if (text.length <= maxLength) return escaped(text)
  return `${escaped(text.slice(0, maxLength).replace(/\p{Cs}$/u, ''))}…`
}
