/** Named priorities. Any number will do; higher runs first. */
export const Priority = {
  Lowest: 0,
  Low: 25,
  Normal: 50,
  High: 75,
  Highest: 100,
  Critical: 125,
} as const
