// Made at build time by scripts/plugin.js.

declare module 'virtual:kernel-wasm' {
  const hex: string
  export default hex
}

declare module 'virtual:worker-source' {
  const classicScript: string
  export default classicScript
}
