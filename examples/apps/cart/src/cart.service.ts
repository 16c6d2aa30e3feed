import { computed, inject, Injectable } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { Subject } from 'rxjs';
import { checkpointable } from 'rxjs-stateful';
import { concatMap, scan } from 'rxjs-stateful/durable';
import { applyChange, NO_LINES, totalOf, type Command } from './cart';
import { Catalog } from './catalog';
import { CART_STORAGE } from './storage';

@Injectable({ providedIn: 'root' })
export class CartService {
  private readonly catalog = inject(Catalog);
  private readonly commands = new Subject<Command>();

  readonly lines = toSignal(
    this.commands.pipe(
      concatMap((command) => this.catalog.price(command), { uid: 'pricing' }),
      scan(applyChange, NO_LINES, { uid: 'lines', emitOnRestore: true }),
      checkpointable({ storage: inject(CART_STORAGE), interval: 500, onUnsubscribe: 'checkpoint' }),
    ),
    { initialValue: NO_LINES },
  );
  readonly total = computed(() => totalOf(this.lines()));

  add(product: string): void {
    this.commands.next({ type: 'add', product });
  }

  remove(product: string): void {
    this.commands.next({ type: 'remove', product });
  }
}
