import { payloadTitles } from '../payload-titles.mjs'

/** Each kind of data beside bare postMessage. */
export const payloads = {
  title: 'Payloads',
  rounds: 5,
  files: ['payloads'],
  rows: {
    ...payloadTitles,
  },
}
