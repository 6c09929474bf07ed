import { expose } from 'comlink'
import { digest } from '../work.js'

expose(digest)
