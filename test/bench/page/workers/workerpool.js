import workerpool from 'workerpool'
import { digest } from '../work.js'

workerpool.worker({ digest })
