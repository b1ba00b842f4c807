export { exportSst } from './export-sst.ts'
export { importSst } from './import-sst.ts'
export type { Imported } from './importer.ts'
export { importLevelDB } from './leveldb/import.ts'
