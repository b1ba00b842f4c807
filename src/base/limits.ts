export const KIB = 1024
export const MIB = 1024 * KIB

export const MAX_KEY_BYTES = 64 * KIB
export const MAX_VALUE_BYTES = 128 * MIB
export const MAX_BATCH_BYTES = 256 * MIB
export const MAX_NESTING = 500
