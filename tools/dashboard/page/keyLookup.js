/** @import { KeyView, OperatorView } from '../views.js' */
import { call, messageOf } from './client.js';
import { byId, control, element } from './dom.js';
import { moment, timeOfDay } from './format.js';

const TIMERS_SHOWN = 11;
/** Listing keys costs the job a sort, so an offer of this many is not renewed. */
const ENOUGH_KEYS = 12;

/** The panel that shows one key of the selected operator. */
export class KeyLookup {
  /** @type {string | undefined} */
  #operator;
  /** How many keys the operator had when some were last offered. */
  #keysAtOffer = 0;

  constructor() {
    byId('lookup').addEventListener('submit', (event) => {
      event.preventDefault();
      void this.#lookUp(control('lookup-key').value);
    });
  }

  /**
   * @param {OperatorView | undefined} operator
   * @param {boolean} running
   */
  show(operator, running) {
    const keyed = operator?.keys !== undefined;
    control('lookup-button').disabled = !keyed || !running;
    if (operator?.id !== this.#operator) {
      this.#operator = operator?.id;
      this.#keysAtOffer = 0;
      byId('keys').replaceChildren();
      note(keyed ? 'Looking changes nothing: no TTL is refreshed.' : 'This operator has no keys.');
    }
    if (!running || !operator?.keys || operator.keys === this.#keysAtOffer || this.#keysAtOffer >= ENOUGH_KEYS) return;
    this.#keysAtOffer = operator.keys;
    void this.#offerKeys(operator.id);
  }

  /** @param {string} operator */
  async #offerKeys(operator) {
    /** @type {string[]} */
    const keys = await call('keys', { query: { operator } }).catch(() => []);
    if (operator !== this.#operator) return;
    const buttons = keys.map((key) => {
      const button = element('button', 'pill', key);
      button.addEventListener('click', () => void this.#lookUp((control('lookup-key').value = key)));
      return button;
    });
    byId('keys').replaceChildren(...buttons);
  }

  /** @param {string} key */
  async #lookUp(key) {
    const operator = this.#operator ?? '';
    try {
      /** @type {KeyView[]} */
      const views = await call('state', { query: { operator, key } });
      if (operator !== this.#operator) return;
      if (views.length === 0) note('It holds nothing for this key.');
      else byId('state').replaceChildren(...views.map(describe));
    } catch (error) {
      note(messageOf(error));
    }
  }
}

/** @param {string} text */
function note(text) {
  byId('state').replaceChildren(element('p', 'muted', text));
}

/** @param {KeyView} view */
function describe({ key, states, eventTimers, processingTimers }) {
  /** @type {(name: string, remark: string, text: string, className?: string) => HTMLElement[]} */
  const entry = (name, remark, text, className = '') => [
    element('dt', '', name, element('span', 'muted', remark)),
    element('dd', '', element('pre', className, text)),
  ];
  /** @type {(domain: string, times: readonly number[]) => HTMLElement[]} */
  const timers = (domain, times) => {
    const lines = [...times.slice(0, TIMERS_SHOWN).map(moment), ...(times.length > TIMERS_SHOWN ? ['…'] : [])];
    return times.length === 0 ? [] : entry('timers', domain, lines.join('\n'), 'times');
  };
  return element(
    'dl',
    '',
    ...entry('key', `at ${timeOfDay(Date.now())}`, key),
    ...states.flatMap(({ name, kind, text, truncated }) => entry(name, truncated ? `${kind}, cut short` : kind, text)),
    ...timers('event time', eventTimers),
    ...timers('processing time', processingTimers),
  );
}
