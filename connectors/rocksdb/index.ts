export { rocksDbBackend, type RocksDbOptions } from './rocksDbBackend.js';
