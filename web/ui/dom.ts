export type Child = Node | string | false | null | undefined;
type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

function present(children: readonly Child[]): (Node | string)[] {
  return children.filter((child): child is Node | string => Boolean(child));
}

/** Strings become text nodes, never markup. An attribute named `--x` sets that CSS variable, as the policy allows. */
export function el<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === false) continue;
    if (name.startsWith('--')) element.style.setProperty(name, String(value));
    else element.setAttribute(name, value === true ? '' : String(value));
  }
  element.append(...present(children));
  return element;
}

function sameShell(a: Node, b: Node): boolean {
  if (!(a instanceof Element && b instanceof Element)) return false;
  const names = a.getAttributeNames();
  return (
    a.tagName === b.tagName &&
    names.length === b.attributes.length &&
    names.every((name) => a.getAttribute(name) === b.getAttribute(name))
  );
}

function morph(parent: Node, wanted: readonly Node[]): void {
  const current = [...parent.childNodes];
  wanted.forEach((node, index) => {
    const old = current[index];
    if (!old) parent.appendChild(node);
    else if (sameShell(old, node)) morph(old, [...node.childNodes]);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
  for (const extra of current.slice(wanted.length)) extra.remove();
}

/**
 * Changes only what differs, so that a refresh keeps selected text, scroll position and focus. The children must
 * have no listeners of their own. A replaced element hands its focus to the one with the same `data-focus`.
 */
export function patch(parent: Element, ...children: Child[]): void {
  const focused = parent.contains(document.activeElement) ? (document.activeElement as HTMLElement) : undefined;
  morph(
    parent,
    present(children).map((child) => (typeof child === 'string' ? document.createTextNode(child) : child)),
  );
  if (!focused || focused.isConnected) return;
  const candidates = [...parent.querySelectorAll<HTMLElement>('[data-focus]')];
  candidates.find((each) => each.dataset.focus === focused.dataset.focus)?.focus({ preventScroll: true });
}
