// Takes the storage when a line arrives on standard input, says how that went, and stays alive.
import { fileStorage } from 'rxjs-stateful/node';

process.stdin.on('data', async () => {
  try {
    const { epoch } = await fileStorage(process.argv[2]).acquire();
    console.log(`epoch ${epoch}`);
  } catch (error) {
    console.log(error.code);
  }
});
console.log('ready');
