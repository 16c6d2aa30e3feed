/** @jest-environment jsdom */
import { map, tap, type Observable } from 'rxjs';
import { memoryStorage } from 'rxjs-stateful';
import { indexedDbStorage } from 'rxjs-stateful/browser';
import { checkRecovery } from 'rxjs-stateful/testing';
import { describe, expect, it } from './runner';
import { keep, order } from './support';

describe('in jsdom', () => {
  it('restores structured state', async () => {
    expect(document.title).toBe('');
    const storage = memoryStorage();
    await keep(storage, order());
    expect(await keep(storage, order())).toEqual([order(), order()]);
  });

  it('finds lost state in a result that is changed later', async () => {
    const forgetful = (values$: Observable<number>) => {
      const counter = { count: 0 };
      return values$.pipe(
        tap(() => counter.count++),
        map(() => counter),
      );
    };
    await expect(checkRecovery(forgetful, [7, 7])).rejects.toThrow('The first difference is result 2');
  });

  it('says what IndexedDB storage lacks', async () => {
    await expect(keep(indexedDbStorage('orders'), 1)).rejects.toThrow('needs the Web Locks API');
  });
});
