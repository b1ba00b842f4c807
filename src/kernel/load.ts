import hex from 'virtual:kernel-wasm'
import { failure, messageOf } from '../base/errors.ts'
import { Kernel } from './kernel.ts'

let compiled: WebAssembly.Module | Promise<WebAssembly.Module> | undefined

/** '0' is 48 and 'a' is 97, so the remainders by 39 run from 9 to 24. */
const digitAt = (at: number): number => (hex.charCodeAt(at) % 39) - 9

function embeddedBinary(): Uint8Array<ArrayBuffer> {
  const binary = new Uint8Array(hex.length / 2)
  for (let i = 0; i < binary.length; i++) binary[i] = (digitAt(2 * i) << 4) | digitAt(2 * i + 1)
  return binary
}

/** For hosts that cannot compile bytes: every later instance comes from this module. */
export function useKernelModule(module: WebAssembly.Module): void {
  compiled = module
}

/** The module is compiled once. Calling this early lets that overlap other waits. */
export async function compileKernel(): Promise<WebAssembly.Module> {
  compiled ??= WebAssembly.compile(embeddedBinary()).catch((error) => {
    compiled = undefined
    throw error
  })
  return compiled
}

/** A new instance. */
export async function startKernel(): Promise<Kernel> {
  try {
    return await Kernel.create(await compileKernel())
  } catch (error) {
    const needs = "Varve needs WebAssembly with SIMD, and 'wasm-unsafe-eval' in any content security policy"
    throw failure('NOT_SUPPORTED', `${needs}: ${messageOf(error)}`, error)
  }
}
