import { catalogue } from '../../fixtures/wasm/load.js'

export const suite = catalogue(
  'suite',
  'reverse echo größe invert negate wrap measure count refuse crash steps forward heard pages ' +
    'print printed sleep read question ask_text ask_bytes ask_number ask_json ask_briefly ' +
    'ask_stranger spin',
)
