export { fileStorage, type FileStorage, type FileStorageOptions } from './fileStorage.js';
export { fileSink, type FileSinkOptions } from './fileSink.js';
export { fileSource, type FileSourceOptions } from './fileSource.js';
