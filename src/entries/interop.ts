export { exportSst } from '../interop/export-sst.ts'
export { importSst } from '../interop/import-sst.ts'
export type { Imported } from '../interop/importer.ts'
export { importLevelDB } from '../interop/leveldb/import.ts'
