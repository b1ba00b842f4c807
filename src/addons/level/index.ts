export type { VarveLevelOptions, VarveLevelWriteOptions } from './types.ts'
export { VarveLevel } from './varve-level.ts'
