// A running count of each word in a file: npm run example -- wordCount [FILE]
import { mergeMap } from 'rxjs';
import { keyBy, keyedScan } from 'rxjs-stateful';
import { fileSource } from 'rxjs-stateful/node';

await fileSource(process.argv.at(2) ?? new URL('data/words.txt', import.meta.url))
  .pipe(
    mergeMap((line) => line.match(/\S+/g) ?? []),
    keyBy((word) => word),
    keyedScan((count) => count + 1, 0),
  )
  .forEach(({ key, value }) => console.log(`${key} ${value}`));
