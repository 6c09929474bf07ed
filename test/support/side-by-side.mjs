import { availableParallelism } from 'node:os'

/** How many test files run at a time. Vitest would leave a core free, which of two is half. */
export const sideBySide = Math.min(availableParallelism(), 4)
