/** @import { JobView } from '../views.js' */
import { call, messageOf } from './client.js';
import { byId, control, element, setText } from './dom.js';
import { bytes, count, timeOfDay } from './format.js';

/** @param {JobView['checkpoints']} checkpoints */
export function showCheckpoints({ completed, failed, history }) {
  setText('checkpoint-totals', `${count(completed)} completed${failed > 0 ? `, ${count(failed)} failed` : ''}`);
  const largest = Math.max(...history.map((entry) => ('bytes' in entry ? entry.bytes : 0)));
  /** @type {(text: string | Node, className?: string) => HTMLElement} */
  const cell = (text, className = '') => element('td', className, text);

  const rows = history.toReversed().map((entry) => {
    if ('error' in entry) {
      const error = Object.assign(cell(entry.error), { colSpan: 4 });
      return element('tr', 'failed', cell('failed'), cell(timeOfDay(entry.time)), error);
    }
    const bar = element('div', 'bar');
    bar.style.width = `${(100 * entry.bytes) / largest}%`;
    return element(
      'tr',
      '',
      cell(String(entry.id)),
      cell(timeOfDay(entry.time)),
      cell(entry.incremental ? 'increment' : 'full'),
      cell(`${count(Math.round(entry.durationMs))} ms`, 'number'),
      cell(bytes(entry.bytes), 'number'),
      cell(bar, 'size'),
    );
  });
  byId('checkpoints').replaceChildren(...rows);
}

export function enableSavepoints() {
  const result = byId('savepoint-result');
  /** @type {(className: string, textContent: string) => void} */
  const say = (className, textContent) => void Object.assign(result, { className, textContent });

  byId('savepoint').addEventListener('submit', async (event) => {
    event.preventDefault();
    if (result.className === 'muted') return;
    const name = control('savepoint-name').value.trim() || new Date().toISOString().slice(0, 19).replaceAll(':', '-');
    say('muted', 'Saving…');
    try {
      const { id } = await call('savepoint', { body: { name } });
      control('savepoint-name').value = '';
      say('good', `Saved checkpoint ${id} as ${name}`);
    } catch (error) {
      say('bad', messageOf(error));
    }
  });
}
