/** @import { OperatorView } from '../views.js' */
/** @import { History } from './history.js' */
import { byId, element } from './dom.js';
import { count, roughly } from './format.js';

/** The job as cards from left to right, with the way that time is held back picked out. */
export class Graph {
  /** @type {Map<string, HTMLElement>} */
  #cards = new Map();
  #shape = '';
  #drawEdges = () => {};
  #onSelect;

  /** @param {(id: string) => void} onSelect */
  constructor(onSelect) {
    this.#onSelect = onSelect;
    new ResizeObserver(() => this.#drawEdges()).observe(byId('nodes'));
  }

  /**
   * @param {readonly OperatorView[]} operators
   * @param {OperatorView | undefined} selected
   * @param {History} history
   */
  show(operators, selected, history) {
    // Cards are kept while the shape is the same, or one would lose the focus each second.
    const shape = JSON.stringify(operators.map(({ id, inputs }) => [id, inputs]));
    if (shape !== this.#shape) this.#layOut(operators);
    this.#shape = shape;

    for (const operator of operators) {
      const card = /** @type {HTMLElement} */ (this.#cards.get(operator.id));
      card.setAttribute('aria-pressed', String(operator === selected));
      card.classList.toggle('ended', operator.ended);
      card.replaceChildren(...cardContent(operator, selected, history.of(operator.id).at(-1)?.rateOut));
    }
    const heldPath = selected?.heldBackBy ? [...selected.heldBackBy.path, selected.id] : [];
    this.#drawEdges = () => this.#connect(operators, heldPath);
    this.#drawEdges();
  }

  /** @param {readonly OperatorView[]} operators */
  #layOut(operators) {
    const columns = columnsOf(operators).map((ids) => element('div', 'column', ...ids.map((id) => this.#newCard(id))));
    byId('nodes').replaceChildren(...columns);
    for (const [id, card] of this.#cards) if (!card.isConnected) this.#cards.delete(id);
  }

  /** @param {string} id */
  #newCard(id) {
    const card = element('button', 'card');
    card.title = id;
    card.addEventListener('click', () => this.#onSelect(id));
    this.#cards.set(id, card);
    return card;
  }

  /**
   * @param {readonly OperatorView[]} operators
   * @param {string[]} heldPath
   */
  #connect(operators, heldPath) {
    const cards = [...this.#cards.values()];
    const paths = operators.flatMap(({ id, inputs }) =>
      inputs.map(({ from, sideOutput }) => {
        const [start, end] = [from, id].map((end) => /** @type {HTMLElement} */ (this.#cards.get(end)));
        const path = document.createElementNS('http://www.w3.org/2000/svg', 'path');
        path.setAttribute('d', route(start, end, sideOutput ? 12 : 0, cards));
        path.classList.toggle('side', sideOutput);
        path.classList.toggle('held', heldPath.includes(from) && heldPath[heldPath.indexOf(from) + 1] === id);
        return path;
      }),
    );
    byId('edges').replaceChildren(...paths);
  }
}

/**
 * Each operator goes one column past the last that feeds it.
 *
 * @param {readonly OperatorView[]} operators Upstream first.
 */
function columnsOf(operators) {
  /** @type {Map<string, number>} */
  const depths = new Map();
  /** @type {string[][]} */
  const columns = [];
  for (const { id, inputs } of operators) {
    const depth = Math.max(-1, ...inputs.map(({ from }) => depths.get(from) ?? -1)) + 1;
    depths.set(id, depth);
    (columns[depth] ??= []).push(id);
  }
  return columns;
}

/**
 * A curve from one card to another. It passes under any columns between them, or it would seem to end there.
 *
 * @param {HTMLElement} start
 * @param {HTMLElement} end
 * @param {number} offset
 * @param {HTMLElement[]} cards
 */
function route(start, end, offset, cards) {
  const [x1, y1] = [start.offsetLeft + start.offsetWidth, start.offsetTop + start.offsetHeight / 2 + offset];
  const [x2, y2] = [end.offsetLeft, end.offsetTop + end.offsetHeight / 2 + offset];
  /** @type {(fromX: number, fromY: number, toX: number, toY: number) => string} */
  const bend = (fromX, fromY, toX, toY) => `C${(fromX + toX) / 2},${fromY} ${(fromX + toX) / 2},${toY} ${toX},${toY}`;
  const between = cards.filter((card) => card.offsetLeft > x1 && card.offsetLeft < x2);
  if (between.length === 0) return `M${x1},${y1} ${bend(x1, y1, x2, y2)}`;
  const left = Math.min(...between.map((card) => card.offsetLeft));
  const right = Math.max(...between.map((card) => card.offsetLeft + card.offsetWidth));
  const y = Math.max(...between.map((card) => card.offsetTop + card.offsetHeight)) + 10 + offset / 2;
  return `M${x1},${y1} ${bend(x1, y1, left, y)} H${right} ${bend(right, y, x2, y2)}`;
}

/**
 * @param {OperatorView} operator
 * @param {OperatorView | undefined} selected
 * @param {number | null | undefined} rate
 */
function cardContent(operator, selected, rate) {
  const { id, name, recordsOut, keys, lateRecords, backPressure, ended } = operator;
  /** @type {(label: string, value: string) => HTMLElement} */
  const row = (label, value) => element('span', 'row', element('span', 'muted', label), value);
  return [
    element('strong', '', id),
    element('span', 'muted', name === id ? '' : name),
    row('out', ended || typeof rate !== 'number' ? count(recordsOut) : `${roughly(rate)}/s`),
    keys === undefined ? '' : row('keys', roughly(keys)),
    element(
      'span',
      'badges',
      selected?.heldBackBy?.operator === id && element('span', 'pill warn', 'holds time back'),
      backPressure !== 'none' && element('span', backPressure === 'full' ? 'pill bad' : 'pill', backPressure),
      lateRecords > 0 && element('span', 'pill bad', `${roughly(lateRecords)} late`),
    ),
  ];
}
