// The manual's sample for Pyodide, with the real interpreter.
import { expect, test } from 'vitest'
import { start } from '../../.cache/libraries/python/page.js'
import { fate, newBus } from '../support/harness.ts'

// One test, since Python takes seconds to start, and that it lives on is what is to be shown.
test('Python prints, asks and is stopped, and keeps its variables', async () => {
  const lines = []
  const prompts = []
  let controller = new AbortController()
  const stop = () => controller.abort('stopped')
  const run = start(newBus(), {
    write: (line) => (line === 'looping' ? stop() : void lines.push(line)),
    async read(prompt, signal) {
      prompts.push({ prompt, after: [...lines], signal })
      await new Promise((resolve) => (prompt === 'Name? ' ? setTimeout(resolve) : stop()))
      return 'Zoë'
    },
  })
  const python = (...code) =>
    fate(run(code.join('\n'), (controller = new AbortController()).signal))
  const printed = async (code) => {
    lines.length = 0
    expect(await python(code)).toBeUndefined()
    return lines
  }

  await python('for n in range(300): print(n)', 'name = input("Name? ")')
  expect(prompts).toMatchObject([{ prompt: 'Name? ', after: { length: 300, 299: '299' } }])
  expect(await printed('print(name)')).toEqual(['Zoë'])

  await python('ends = []')
  const guarded = (code) =>
    python('try:', `  ${code}`, 'except KeyboardInterrupt:', '  ends.append(name)', '  raise')
  for (const round of [1, 2]) {
    expect(await guarded('print("looping")\n  while True: n += 1')).toBe('stopped')
    expect(await printed('print(n >= 299, len(ends))')).toEqual([`True ${2 * round - 1}`])
    expect(await guarded('name = input("Again? ")')).toBe('stopped')
    expect(await printed('print(name, len(ends))')).toEqual([`Zoë ${2 * round}`])
    expect(prompts.at(-1)).toMatchObject({ prompt: 'Again? ', signal: { aborted: true } })
  }

  const swallowing = ['while True:', '  try: n = int(input("Number? ")); break', '  except: pass']
  expect(await python(...swallowing)).toBe('stopped')
  expect(await printed('print(name)')).toEqual(['Zoë'])
  expect(prompts.filter(({ prompt }) => prompt === 'Number? ')).toHaveLength(1)
})
