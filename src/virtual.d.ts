// Made at build time by scripts/plugin.js.

declare module 'virtual:kernel-wasm' {
  const base64: string
  export default base64
}

declare module 'virtual:worker-source' {
  const classicScript: string
  export default classicScript
}
