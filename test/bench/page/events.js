import { defineEvents, eventType } from 'threadbus'

const catalogue = (namespace, names) =>
  defineEvents(namespace, Object.fromEntries(names.map((name) => [name, eventType()])))

export const b = catalogue('b', [
  'add',
  'total',
  'ask',
  'records',
  'burn',
  'bounce',
  'addLater',
  'flood',
  'heard',
  'items',
  'loop',
])

const numbers = Array.from({ length: 1000 }, (_, n) => n)
export const many = Object.values(catalogue('many', numbers))
