import { digest, make } from './shapes.js'

let value

/** What every worker does. Given a shape and a scale, it makes a value; given nothing, it gives that. */
export const give = (order) => (order ? digest((value = make(...order))) : value)
