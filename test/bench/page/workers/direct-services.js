import { expose, remote } from 'threadbus/direct'
import { calculatorWith } from '../calculator.js'

expose(calculatorWith(remote))
