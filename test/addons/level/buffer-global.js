// abstract-level's suite expects Node's global.
// biome-ignore lint/style/useNodejsImportProtocol: this is the package, which abstract-level brings along
import { Buffer } from 'buffer'

globalThis.Buffer = Buffer
