import { computed, inject, Injectable } from '@angular/core';
import { toSignal } from '@angular/core/rxjs-interop';
import { concatMap, scan, Subject } from 'rxjs';
import { applyChange, NO_LINES, totalOf, type Command } from './cart';
import { Catalog } from './catalog';

@Injectable({ providedIn: 'root' })
export class CartService {
  private readonly catalog = inject(Catalog);
  private readonly commands = new Subject<Command>();

  readonly lines = toSignal(
    this.commands.pipe(
      concatMap((command) => this.catalog.price(command)),
      scan(applyChange, NO_LINES),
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
