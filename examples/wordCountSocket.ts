// A running count of each word from a local socket. Start `nc -l 9999`, then: npm run example -- wordCountSocket [PORT]
import { connect } from 'node:net';
import { createInterface } from 'node:readline';
import { from, mergeMap } from 'rxjs';
import { keyBy, keyedScan } from 'rxjs-stateful';

const socket = connect(Number(process.argv.at(2) ?? 9999), '127.0.0.1');

await from(createInterface({ input: socket }))
  .pipe(
    mergeMap((line) => line.match(/\S+/g) ?? []),
    keyBy((word) => word),
    keyedScan((count) => count + 1, 0),
  )
  .forEach(({ key, value }) => console.log(`${key} ${value}`));
