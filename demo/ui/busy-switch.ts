import { byId } from './dom.js'

const BLOCK_MS = 200
const FREE_MS = 10

/** While the switch is on, the page computes in long tasks, as a heavy render would. */
export function startBusySwitch(): void {
  const input = byId<HTMLInputElement>('busy')
  let timer: number | undefined
  const blockSoon = (): void => {
    clearTimeout(timer)
    if (input.checked) timer = window.setTimeout(block, FREE_MS)
  }
  const block = (): void => {
    for (const end = performance.now() + BLOCK_MS; performance.now() < end;);
    blockSoon()
  }
  input.addEventListener('change', blockSoon)
}
