import { isNode } from './workers.ts'

/** The global object of another realm: a `vm` context, or an iframe. */
export const foreign = isNode
  ? process.getBuiltinModule('vm').runInNewContext('globalThis')
  : document.body.appendChild(document.createElement('iframe')).contentWindow

export class Tagged {
  constructor(inner) {
    this.inner = inner
  }

  get [Symbol.toStringTag]() {
    return 'Tagged'
  }
}
