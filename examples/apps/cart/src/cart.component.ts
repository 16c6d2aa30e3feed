import { CurrencyPipe } from '@angular/common';
import { Component, inject } from '@angular/core';
import { CartService } from './cart.service';

@Component({
  selector: 'app-cart',
  imports: [CurrencyPipe],
  template: `
    <button (click)="cart.add('tea')">Add tea</button>
    <button (click)="cart.add('mug')">Add a mug</button>
    <ul>
      @for (line of cart.lines(); track line.product) {
        <li>{{ line.quantity }} × {{ line.product }} <button (click)="cart.remove(line.product)">Remove</button></li>
      }
    </ul>
    <output>{{ cart.total() / 100 | currency }}</output>
  `,
})
export class CartComponent {
  protected readonly cart = inject(CartService);
}
