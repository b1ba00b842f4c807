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
