export { indexedDbStorage, type IndexedDbStorage, type IndexedDbStorageOptions } from './indexedDbStorage.js';
