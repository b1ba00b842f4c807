export * from '../../../src/addons/interop/index.ts'
export { open } from '../../../src/index.ts'
