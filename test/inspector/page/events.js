import { defineEvents, eventType } from 'threadbus'

export const app = defineEvents('app', {
  open: eventType(),
  parse: eventType(),
  parsed: eventType(),
  work: eventType(),
  hold: eventType(),
  die: eventType(),
  tick: eventType(),
  ignored: eventType(),
})

export function spin(ms) {
  for (const end = performance.now() + ms; performance.now() < end;);
}
