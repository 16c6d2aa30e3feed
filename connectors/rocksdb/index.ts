/** @module rxjs-stateful/rocksdb */

export { rocksDbBackend, type RocksDbBackendOptions } from './rocksDbBackend.js';
