/** @import { JobView, OperatorView } from '../views.js' */
import { enableSavepoints, showCheckpoints } from './checkpoints.js';
import { call, messageOf } from './client.js';
import { byId, control, element, setText } from './dom.js';
import { count, moment, NONE, timeOfDay } from './format.js';
import { Graph } from './graph.js';
import { History, timerCount } from './history.js';
import { KeyLookup } from './keyLookup.js';
import { createPlots } from './plots.js';

const POLL_INTERVAL = 1_000;

/** @type {Record<string, string | undefined>} */
const TONES = { running: 'good', restoring: 'warn', finishing: 'warn', failed: 'bad', disconnected: 'bad' };

/** @type {JobView | undefined} */
let latest;
/** @type {string | undefined} */
let selectedId;

const history = new History();
const fillPlots = createPlots();
const keyLookup = new KeyLookup();
const graph = new Graph((id) => {
  selectedId = id;
  if (latest) showOperators(latest);
});

enableSavepoints();
void poll();

async function poll() {
  try {
    /** @type {JobView} */
    const job = await call('job');
    latest = job;
    history.add(job);
    showJob(job);
    showOperators(job);
    showCheckpoints(job.checkpoints);
  } catch (error) {
    showStatus('disconnected', messageOf(error));
  }
  setTimeout(poll, POLL_INTERVAL);
}

/** @param {JobView} job */
function showJob({ status, storage, restored, restarts, lastFailure }) {
  const facts = [
    storage,
    restored && `restored from checkpoint ${restored.id}`,
    restarts && `restarts: ${count(restarts)}`,
  ];
  setText('facts', facts.filter(Boolean).join('  ·  '));
  showStatus(status, lastFailure && `Failed at ${timeOfDay(lastFailure.time)} UTC. ${lastFailure.error}`);
}

/**
 * @param {string} status
 * @param {string | undefined} problem
 */
function showStatus(status, problem) {
  setText('status', status);
  byId('status').className = `pill ${TONES[status] ?? ''}`;
  control('savepoint-button').disabled = status !== 'running';
  setText('problem', problem ?? '');
  byId('problem').hidden = problem === undefined;
}

/** @param {JobView} job */
function showOperators({ operators, status }) {
  const selected = operators.find(({ id }) => id === selectedId) ?? firstChoice(operators);
  graph.show(operators, selected, history);
  keyLookup.show(selected, status === 'running');
  if (!selected) return;
  if (status === 'running') selectedId = selected.id;
  setText('operator-id', selected.id);
  setText('operator-name', selected.name === selected.id ? '' : selected.name);
  setText('explanation', selected.explanation);
  byId('figures').replaceChildren(...figuresOf(selected));
  fillPlots(history.of(selected.id));
}

/**
 * People come here about an operator that is waiting.
 *
 * @param {readonly OperatorView[]} operators
 */
function firstChoice(operators) {
  return operators.find(timerCount) ?? operators.find(({ keys }) => keys !== undefined) ?? operators.at(0);
}

/** @param {OperatorView} operator */
function figuresOf(operator) {
  const { heldBackBy } = operator;
  const partition = heldBackBy?.partition === undefined ? '' : `, partition ${heldBackBy.partition}`;
  return Object.entries({
    'Records in': count(operator.recordsIn),
    'Records out': count(operator.recordsOut),
    Late: count(operator.lateRecords),
    Keys: count(operator.keys),
    Timers: count(timerCount(operator)),
    Watermark: moment(operator.watermark),
    'Held back by': heldBackBy ? heldBackBy.operator + partition : NONE,
    'Back-pressure': operator.backPressure,
  }).map(([label, value]) => element('div', '', element('dt', 'muted', label), element('dd', '', value)));
}
