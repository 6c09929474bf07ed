import { Piscina } from 'piscina'

Atomics.add(Piscina.workerData, 0, 1)

export default (n) => n
