export type { VarveLevelOptions, VarveLevelWriteOptions } from '../level/types.ts'
export { VarveLevel } from '../level/varve-level.ts'
