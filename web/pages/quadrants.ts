import { ViewReader } from '../data/view-reader';
import { el, patch } from '../ui/dom';
import { downloadButton } from '../ui/download';
import { counted, number, percent } from '../ui/format';
import { Card, loadingState, meter } from '../ui/parts';
import { type Column, numberColumn, Table } from '../ui/table';
import type { Page, PageContext } from './page';
import { pointForm } from './point-form';

/** In reading order, as they lie on the plane. */
const QUADRANTS = [
  ['Second quadrant', 'x < 0, y > 0'],
  ['First quadrant', 'x > 0, y > 0'],
  ['Third quadrant', 'x < 0, y < 0'],
  ['Fourth quadrant', 'x > 0, y < 0'],
] as const;
const ELSEWHERE = ['Lies on X axis', 'Lies on Y axis', 'Origin', 'Invalid points'];

export function quadrantsPage(context: PageContext): Page {
  const { session, views } = context;
  const reader = new ViewReader<{ readonly count: number }>(session, views[0]);
  const plane = el('div', { class: 'plane' }, loadingState());
  const table = new Table<string>('Other points');
  const planeCard = new Card('The plane', 7, plane);
  const formCard = new Card('Add points', 5, pointForm(context), el('h3', {}, 'In no quadrant'), table.root);

  async function refresh(signal: AbortSignal): Promise<void> {
    await reader.loadLatest(signal);
    const countOf = (key: string): number => reader.latest.find((row) => row.key === key)?.value.count ?? 0;
    const total = reader.latest.reduce((sum, { value }) => sum + value.count, 0);
    const largest = Math.max(1, ...reader.latest.map(({ value }) => value.count));
    const quadrant = ([key, rule]: (typeof QUADRANTS)[number]): HTMLElement =>
      el(
        'div',
        { class: 'quadrant', role: 'group', 'aria-label': key, '--share': (countOf(key) / largest).toFixed(2) },
        el('span', {}, key),
        el('b', {}, number(countOf(key))),
        el('span', { class: 'small' }, total > 0 ? `${percent(countOf(key) / total)} · ${rule}` : rule),
      );
    patch(plane, ...QUADRANTS.map(quadrant), el('i', { class: 'axis-x' }, 'x'), el('i', { class: 'axis-y' }, 'y'));
    planeCard.setTitle(
      'The plane',
      total > 0 ? `${counted(total, 'point')} so far, still counting` : 'No points yet. Type one in.',
    );
    const columns: Column<string>[] = [
      { title: 'Place', cell: (key) => key },
      { title: '', kind: 'wide', cell: (key) => meter(countOf(key), largest, '--series-0') },
      numberColumn('Count', countOf),
    ];
    table.show({ columns, rows: ELSEWHERE, whenEmpty: '' });
  }

  return {
    summary: 'Running counts of points by where they lie. The counts survive restarts.',
    toolbar: [downloadButton(session, reader, () => undefined)],
    cards: [planeCard.root, formCard.root],
    refresh,
  };
}
