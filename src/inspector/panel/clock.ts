/** The clock of the spans: epoch milliseconds, finer than one. */
export const now = (): number => performance.timeOrigin + performance.now()
