import { expose, proxy } from 'comlink'
import { calculatorWith } from '../calculator.js'

expose(calculatorWith(proxy))
