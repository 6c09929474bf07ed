// The rows of `page/rows/payloads.js`.
export const LARGE = {
  numbers: 'A million fractions',
  integers: 'A million whole numbers',
  pairs: '200,000 coordinate pairs',
  table: '50,000 table rows as arrays',
  lines: '200,000 lines of text',
  dictionary: 'An object with 100,000 UUID keys',
  map: 'A Map of 100,000 records by UUID',
  vectors: '20,000 Float32Arrays of 32',
  buffer: '32 MiB of bytes, copied',
}
const BURSTS = {
  logs: 'A burst of log records',
  samples: 'A burst of events, each with a Float32Array of 128',
}
export const GROWING = ['numbers', 'pairs', 'lines', 'dictionary', 'vectors']

export const payloadTitles = Object.fromEntries([
  ...Object.entries({ ...LARGE, ...BURSTS }).flatMap(([kind, title]) => [
    [`payload-${kind}`, [`${title}, to a worker`, 'rate']],
    [`reply-${kind}`, [`${title}, ${kind in LARGE ? 'as a reply' : 'as replies'}`, 'rate']],
  ]),
  ...GROWING.map((kind) => [`growth-${kind}`, [`${LARGE[kind]}, ten times over`, 'time']]),
])
