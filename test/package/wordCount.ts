import { run } from './installed.js';

const COUNT_WORDS = `
  of('a', 'b', 'a')
    .pipe(keyBy(String), keyedScan((n) => n + 1, 0, { uid: 'count' }), checkpointable({ storage: fileStorage('state') }))
    .subscribe(({ key, value }) => process.stdout.write(key + value));`;

export const IMPORTING = `
  import { of } from 'rxjs';
  import { checkpointable, keyBy, keyedScan } from 'rxjs-stateful';
  import { fileStorage } from 'rxjs-stateful/node';${COUNT_WORDS}`;

export const REQUIRING = `
  const { of } = require('rxjs');
  const { checkpointable, keyBy, keyedScan } = require('rxjs-stateful');
  const { fileStorage } = require('rxjs-stateful/node');${COUNT_WORDS}`;

export const evaluate = (project: string, type: string, program: string) =>
  run(project, process.execPath, `--input-type=${type}`, '--eval', program);
