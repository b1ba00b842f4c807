export * from '../../src/entries/interop.ts'
export { open } from '../../src/index.ts'
