export { hostInThread, type InThreadHost, type InThreadOptions } from './host-in-thread.js'
export { record, type Recording } from './record.js'
