export const DEFAULT_PRIORITY = 50

/** Names for common priorities. Any other number works too, and a higher number runs first. */
export const Priority = {
  Lowest: 0,
  Low: 25,
  Normal: DEFAULT_PRIORITY,
  High: 75,
  Highest: 100,
  Critical: 125,
} as const
