export { opfsStorage } from '../../storage/opfs/storage.ts'
