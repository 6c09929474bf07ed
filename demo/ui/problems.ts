import { byId } from './dom.js'

/** Each part of the page has its own line, so that one's success does not hide another's failure. */
type Line = 'problem' | 'preview-problem' | 'sketch-problem'

export function showProblem(problem: unknown, line: Line = 'problem'): void {
  byId(line).textContent = problem instanceof Error ? problem.message : String(problem)
}

export function clearProblem(line: Line = 'problem'): void {
  byId(line).textContent = ''
}
