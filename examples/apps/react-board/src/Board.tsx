import { useLatest } from './useLatest';
import { actions, job$, tally } from './votes';

const rows$ = tally.watchEntries();

function propose(form: FormData) {
  actions.next({ type: 'vote', topic: String(form.get('topic')) });
}

export function Board() {
  useLatest(job$);
  const rows = useLatest(rows$);

  return (
    <main>
      <h1>What shall we talk about?</h1>
      <form action={propose}>
        <input name="topic" aria-label="Topic" required />
        <button>Propose</button>
      </form>
      {rows ? (
        <table>
          <tbody>
            {rows
              .toSorted((a, b) => b.value - a.value)
              .map(({ key: topic, value: votes }) => (
                <tr key={topic}>
                  <th scope="row">{topic}</th>
                  <td>{votes}</td>
                  <td>
                    <button onClick={() => actions.next({ type: 'vote', topic })}>Vote</button>{' '}
                    <button onClick={() => actions.next({ type: 'remove', topic })}>Remove</button>
                  </td>
                </tr>
              ))}
          </tbody>
        </table>
      ) : (
        <p>Loading. If the board is open in another tab, close that one.</p>
      )}
    </main>
  );
}
