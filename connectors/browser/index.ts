/** @module rxjs-stateful/browser */

export { indexedDbStorage, type IndexedDbStorage, type IndexedDbStorageOptions } from './indexedDbStorage.js';
