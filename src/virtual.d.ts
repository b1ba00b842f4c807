// Made at build time by scripts/plugin.js.

declare module 'virtual:kernel-wasm' {
  const hex: string
  export default hex
}

/** The compaction worker, as a classic script: its text, or in a production bundle its address. */
declare module 'virtual:worker-script' {
  export const text: string | undefined
  export function addressOf(): string
}

/** The worker through which a page reaches OPFS, as the text of a classic script. */
declare module 'virtual:opfs-worker' {
  const text: string
  export default text
}
