import { useEffect, useState } from 'react';
import type { Observable } from 'rxjs';

/** Subscribes while the component is mounted. An error goes to the nearest error boundary. */
export function useLatest<T>(source: Observable<T>): T | undefined {
  const [latest, setLatest] = useState<T>();
  useEffect(() => {
    const subscription = source.subscribe({
      next: (value) => setLatest(() => value),
      error: (error) =>
        setLatest(() => {
          throw error;
        }),
    });
    return () => subscription.unsubscribe();
  }, [source]);
  return latest;
}
