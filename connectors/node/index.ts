export { fileStorage, type FileStorage, type FileStorageOptions } from './fileStorage.js';
