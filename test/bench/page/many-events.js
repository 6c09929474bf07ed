// Apart from the other events, so that a worker whose start is timed does not define these too.
import { catalogue } from './events.js'

const numbers = Array.from({ length: 1000 }, (_, n) => n)
export const many = Object.values(catalogue('many', numbers))
