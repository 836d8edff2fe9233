import { el } from '../ui/dom';
import { Stored } from './stored';

const THEMES = ['auto', 'light', 'dark'];

/** Charts paint on a canvas, so they have to be told. */
export const THEME_CHANGED = 'weir-theme';

export function themePicker(): HTMLElement {
  const stored = new Stored('localStorage', 'weir.theme');
  const options = THEMES.map((value) => el('option', { value }, `Theme: ${value}`));
  const select = el('select', { 'aria-label': 'Theme' }, ...options);
  const apply = (): void => {
    document.documentElement.dataset.theme = select.value;
    window.dispatchEvent(new Event(THEME_CHANGED));
  };
  select.value = THEMES.find((theme) => theme === stored.get()) ?? 'auto';
  select.addEventListener('change', () => {
    stored.set(select.value);
    apply();
  });
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', apply);
  apply();
  return select;
}
