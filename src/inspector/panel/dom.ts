export type Child = Node | string

/** Strings among the children become text, never markup. */
export function element<Name extends keyof HTMLElementTagNameMap>(
  name: Name,
  properties: string | Partial<HTMLElementTagNameMap[Name]> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Name] {
  const made = document.createElement(name)
  made.append(...children)
  return Object.assign(
    made,
    typeof properties === 'string' ? { className: properties } : properties,
  )
}

/** `label` names a button whose content does not. */
export function button(content: Child, onClick: () => void, label?: string): HTMLButtonElement {
  const made = element('button', label ? { title: label, ariaLabel: label } : {}, content)
  made.type = 'button'
  made.addEventListener('click', onClick)
  return made
}

/** Leaves equal text alone, so that a selection or a screen reader keeps its place. */
export function setText(node: Node, text: string): void {
  if (node.textContent !== text) node.textContent = text
}

/** Moves only the children that are out of place, so that the others keep the focus. */
export function setChildren(parent: Element, children: readonly Element[]): void {
  const wanted = new Set(children)
  for (const child of Array.from(parent.children)) if (!wanted.has(child)) child.remove()
  children.forEach((child, at) => {
    if (parent.children[at] !== child) parent.insertBefore(child, parent.children[at] ?? null)
  })
}

export function swatch(colour: string): HTMLElement {
  const made = element('i', 'swatch')
  made.style.background = colour
  return made
}
