import base64 from 'virtual:kernel-wasm'
import { failure, messageOf } from '../base/errors.ts'
import { Kernel } from './kernel.ts'

let compiled: WebAssembly.Module | undefined

function embeddedBinary(): Uint8Array<ArrayBuffer> {
  const text = atob(base64)
  const binary = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) binary[i] = text.charCodeAt(i)
  return binary
}

/** For hosts that cannot compile bytes: every later instance comes from this module. */
export function useKernelModule(module: WebAssembly.Module): void {
  compiled = module
}

/** A new instance. The module is compiled once. */
export async function startKernel(): Promise<Kernel> {
  try {
    compiled ??= await WebAssembly.compile(embeddedBinary())
    return await Kernel.create(compiled)
  } catch (error) {
    const needs = "Varve needs WebAssembly with SIMD, and 'wasm-unsafe-eval' in any content security policy"
    throw failure('NOT_SUPPORTED', `${needs}: ${messageOf(error)}`, error)
  }
}
