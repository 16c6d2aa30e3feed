import { checkpointable } from 'rxjs-stateful';
import { fileSink, fileSource, fileStorage } from 'rxjs-stateful/node';

const [input, output, state] = process.argv.slice(2);

fileSource(input, { uid: 'input', follow: true, parse: (text, line) => `${line} ${text}` })
  .pipe(
    fileSink(output, { uid: 'output', format: (text) => text }),
    checkpointable({ storage: fileStorage(state), interval: 10, onCheckpoint: ({ id }) => console.log(id) }),
  )
  .subscribe();
