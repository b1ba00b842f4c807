// A worker has no import map. So each name that the code imports is replaced by the address of a small module, which
// passes on the exports of the copy of Varve that is bundled here.
import * as varve from 'varve'
import * as inspect from 'varve/inspect'
import * as keyval from 'varve/keyval'
import * as query from 'varve/query'
import type { Program } from '../protocol.ts'

const MODULES: Record<string, object> = {
  varve,
  'varve/query': query,
  'varve/keyval': keyval,
  'varve/inspect': inspect,
}
Object.assign(globalThis, { varveModules: MODULES })

/** The imported name for each address, to put back in error messages. */
const names = new Map<string, string>()

function addressOf(source: string): string {
  return URL.createObjectURL(new Blob([source], { type: 'text/javascript' }))
}

function resolve(name: string): string {
  if (!Object.hasOwn(MODULES, name)) {
    throw new Error(`The playground cannot import '${name}'. It has ${Object.keys(MODULES).join(', ')}.`)
  }
  const address = addressOf(`export const { ${Object.keys(MODULES[name])} } = varveModules['${name}']`)
  names.set(address, name)
  return address
}

/** The address of the program as a module. Its lines keep their numbers. */
export function link({ code, specifiers }: Program): string {
  const replace = (text: string, { from, to }: Program['specifiers'][number]) =>
    `${text.slice(0, from)}'${resolve(code.slice(from + 1, to - 1))}'${text.slice(to)}`
  return addressOf(specifiers.reduceRight(replace, code))
}

export function withModuleNames(message: string): string {
  return [...names].reduce((text, [address, name]) => text.replaceAll(address, name), message)
}
