import { HttpClient } from '@angular/common/http';
import { inject, Injectable } from '@angular/core';
import { catchError, EMPTY, map, of, type Observable } from 'rxjs';
import type { Change, Command } from './cart';

@Injectable({ providedIn: 'root' })
export class Catalog {
  private readonly http = inject(HttpClient);

  /** A product whose price cannot be had is not added. */
  price(command: Command): Observable<Change> {
    if (command.type === 'remove') return of(command);
    return this.http.get<{ price: number }>(`/products/${command.product}.json`).pipe(
      map(({ price }) => ({ ...command, price })),
      catchError(() => EMPTY),
    );
  }
}
