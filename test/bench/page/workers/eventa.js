import { defineInvokeEventa, defineInvokeHandler } from '@moeru/eventa'
import { createContext } from '@moeru/eventa/adapters/webworkers/worker'
import { digest } from '../work.js'

defineInvokeHandler(createContext().context, defineInvokeEventa('digest'), digest)
postMessage('listening')
