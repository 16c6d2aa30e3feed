import { auditTime, Subject } from 'rxjs';
import { checkpointable, keyBy, keyedScan, stateView } from 'rxjs-stateful';
import { indexedDbStorage } from 'rxjs-stateful/browser';

export const actions = new Subject<{ type: 'vote' | 'remove'; topic: string }>();
export const tally = stateView<string, number>();

export const job$ = actions.pipe(
  keyBy((action) => action.topic),
  keyedScan((votes) => votes + 1, 0, {
    uid: 'tally',
    view: tally,
    until: (_votes, action) => action.type === 'remove',
  }),
  checkpointable({
    storage: indexedDbStorage('votes'),
    // A page can be closed at any time, so it saves soon after each action.
    barriers: actions.pipe(auditTime(50)),
    // StrictMode and hot reloads unsubscribe, and subscribe again at once.
    onUnsubscribe: 'checkpoint',
  }),
);
