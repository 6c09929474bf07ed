import { expose } from 'comlink'
import { burn } from '../work.js'

expose(burn)
