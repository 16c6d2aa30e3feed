import { InjectionToken } from '@angular/core';
import type { CheckpointStorage } from 'rxjs-stateful';
import { indexedDbStorage } from 'rxjs-stateful/browser';

/** A test, or rendering on a server, provides another. */
export const CART_STORAGE = new InjectionToken<CheckpointStorage>('CART_STORAGE', {
  factory: () => indexedDbStorage('cart'),
});
