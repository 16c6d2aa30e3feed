import { filter, fromEvent, mergeAll } from 'rxjs';
import { checkpointable } from 'rxjs-stateful';
import { indexedDbStorage } from 'rxjs-stateful/browser';
import { feed } from './feed.js';
import { tiles } from './tiles.js';
import { showNote, showTile } from './view.js';

const storage = indexedDbStorage('board', {
  onOwnership(status) {
    showNote('status', status === 'owner' ? 'Live' : 'Another tab runs the board. Close it, and this one takes over.');
  },
});

// The last moment that a page can count on: a hidden one may be frozen or discarded without notice.
const hidden$ = fromEvent(document, 'visibilitychange').pipe(filter(() => document.hidden));

feed()
  .pipe(
    mergeAll(),
    tiles,
    checkpointable({
      storage,
      interval: 5_000,
      barriers: hidden$,
      onRestore: ({ id }) => showNote('restored', `Restored checkpoint ${id}`),
      onCheckpoint: ({ id }) => showNote('saved', `Saved checkpoint ${id}`),
    }),
  )
  .subscribe({ next: showTile, error: (error: Error) => showNote('status', error.message) });
