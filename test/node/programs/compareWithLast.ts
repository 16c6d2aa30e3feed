import { from } from 'rxjs';
import { checkpointable, keyBy, valueState, withState } from 'rxjs-stateful';
import { fileStorage } from 'rxjs-stateful/node';

const [directory, ...messages] = process.argv.slice(2);

from(messages.map((message) => message.split('=')))
  .pipe(
    keyBy(([key]) => key),
    withState(
      valueState<string>(),
      ([key, current], last) => {
        const previous = last.value();
        last.update(current);
        return `${key}: ${previous} -> ${current}`;
      },
      { uid: 'last' },
    ),
    checkpointable({ storage: fileStorage(directory) }),
  )
  .subscribe(console.log);
